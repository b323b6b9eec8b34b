import cotrend as ct
import pytest
from cotrend.jobs.job_file import read_job

DATA = '[data]\ndataset = "us_macro"\n'
MODEL = '[model]\nname = "RandomWalk"\n'


def job(folder, text):
    path = folder / "monthly.toml"
    path.write_text(text, encoding="utf-8-sig")
    return read_job(path)


def test_paths_are_relative_to_the_job_file(tmp_path):
    found = job(tmp_path, f'[data]\nfile = "in/a.csv"\n{MODEL}drift = true')
    assert found.data["file"] == tmp_path / "in" / "a.csv"
    assert found.folder == tmp_path / "monthly-output"
    assert found.spec == ct.RandomWalk(drift=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{DATA}{MODEL}[forcast]", "Did you mean 'forecast'"),
        (f"{DATA}colums = []\n{MODEL}", r"not a key of \[data\]. Did you mean 'columns'"),
        (f"{DATA}{MODEL}drif = true", r"not a key of \[model\]. Did you mean 'drift'"),
        (f'{DATA}[model]\nname = "randomwalk"', "Did you mean 'RandomWalk'"),
        (f'{DATA}{MODEL}[forecast]\nhorizon = "12"', "must be a whole number"),
        (f"{DATA}{MODEL}[forecast]\nlevel = 95", "between 0 and 1"),
        (f"{DATA}{MODEL}[forecast]\nuntransform = true", "needs a transform"),
        (f"{DATA}{MODEL}[backtest]", "needs start"),
        (DATA, "needs the name of a model"),
        (MODEL, "needs either file"),
        ("[data", "not a job file"),
        ("a = " + "[" * 5000, "not a job file"),
    ],
    ids=lambda value: value[-30:],
)
def test_mistakes_are_named(tmp_path, text, message):
    with pytest.raises(ct.SpecError, match=message):
        job(tmp_path, text)
