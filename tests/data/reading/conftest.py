import io

import cotrend as ct
import pytest


@pytest.fixture
def read():
    """`ct.read` on text or bytes."""
    return lambda content, **options: ct.read(
        io.BytesIO(content.encode() if isinstance(content, str) else content), **options
    )
