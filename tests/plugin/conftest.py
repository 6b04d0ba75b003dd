import pytest

from tests.support import gimp, needs


@pytest.fixture(scope="module")
def real_gimp(tmp_path_factory):
    if not gimp.available():
        needs.missing("needs GIMP 3; .ci/install-gimp sets one up")
    return gimp.Gimp(tmp_path_factory.mktemp("gimp"))
