"""Save a model of every kind, with its forecast, in the folder of the current file format.

Once a release has a folder, leave it as it is: it stands for the files that users hold.
"""

import sys
import warnings
from pathlib import Path

import cotrend as ct
from cotrend.core.model_file import FORMAT
from cotrend.data.writing import write_csv

HERE = Path(__file__).parent


def main():
    sys.path.insert(0, str(HERE.parent))
    from support.models import MODELS, main_output

    warnings.simplefilter("ignore", ct.ModelWarning)
    folder = HERE / f"format-{FORMAT}"
    for name, (spec, data) in MODELS.items():
        result = spec.fit(data.iloc[:-1])
        result.save(folder / f"{name}.cotrend")
        write_csv(main_output(result), folder / f"{name}.csv", index=False)


if __name__ == "__main__":
    main()
