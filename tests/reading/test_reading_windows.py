"""What Windows does differently, imitated here: its code page, and its locks on open files."""

import io
import shutil
import sys
from pathlib import Path

import pytest

import diffcap_infer as dc
from diffcap_infer.storage import staging

RESULT = Path(__file__).parents[1] / "formats" / "1"


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_a_fit_prints_under_any_code_page(encoding, monkeypatch):
    fit, stream = dc.load(RESULT), io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr(sys, "stdout", stream)
    print(fit)
    stream.seek(0)
    printed = stream.read()
    # Only a letter of the user's own, for which there is no plain spelling, is escaped.
    assert "K_half" in printed and "\\" not in printed.replace("synthetic_\\u03b2", "")


def test_a_result_that_excel_holds_is_refused_before_the_fit(tmp_path, monkeypatch, capsys):
    from diffcap_infer.cli import main

    out = shutil.copytree(RESULT, tmp_path / "out")
    (out / "summary.csv").touch()
    (out / staging.MANIFEST).write_text("\n".join(path.name for path in out.iterdir()))
    staging.check_closed(out)

    def locked(path, mode="r", *arguments, real=Path.open, **keywords):
        if path.name == "summary.csv" and "+" in mode:
            raise PermissionError(13, "Permission denied")
        return real(path, mode, *arguments, **keywords)

    data = Path(__file__).parent / "files" / "european.csv"
    monkeypatch.setattr(Path, "open", locked)
    monkeypatch.setattr(sys, "argv", ["diffcap", "fit", str(data), "--out", str(out)])
    with pytest.raises(SystemExit, match="2"):
        main()
    assert "summary.csv is open in another program" in capsys.readouterr().err
