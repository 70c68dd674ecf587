"""A replaced output keeps its permissions."""

import os
import stat

import pytest

from skinseg import outputs

PNG = b"\x89PNG%d\0\0\0\0IEND\xaeB`\x82"


def mode(path):
    return stat.S_IMODE(os.stat(path).st_mode)


def streamed(path, data):
    with outputs.writing(path) as temporary:
        assert not mode(temporary) & 0o077  # nobody can read it on the way either
        temporary.write_bytes(data)


@pytest.mark.filterwarnings("ignore::skinseg.SkinsegWarning")
@pytest.mark.parametrize("write", [outputs.write, outputs.overwrite, streamed])
@pytest.mark.parametrize("ours", [True, False])
@pytest.mark.parametrize("wanted", [0o600, 0o664, 0o400])
def test_the_new_file_and_its_backup_keep_the_mode(tmp_path, write, ours, wanted):
    outputs.write(path := tmp_path / "a.png", PNG % 1, seal=outputs.Seal() if ours else None)
    path.chmod(wanted)
    write(path, PNG % 2)
    assert path.read_bytes().startswith(b"\x89PNG2")
    assert {mode(one) for one in tmp_path.iterdir()} == {wanted}


def test_a_copy_keeps_the_mode_and_a_new_file_follows_the_umask(tmp_path):
    (plain := tmp_path / "plain").touch()
    outputs.write(path := tmp_path / "m.json", b"{}")
    assert mode(path) == mode(plain)
    path.chmod(0o640)
    assert mode(*outputs.keep_copies([path])) == 0o640


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")
def test_the_owner_and_group_stay(tmp_path):
    outputs.write(path := tmp_path / "a.png", PNG % 1)
    os.chown(path, 1234, 5678)
    outputs.write(path, PNG % 2)
    assert (path.stat().st_uid, path.stat().st_gid) == (1234, 5678)
