"""Names that differ only in case stay apart, also where the file system would join them."""

from dataclasses import replace

from curves import ROOT

import diffcap_infer as dc
from diffcap_infer.pipeline import folder
from diffcap_infer.report import html


def test_two_such_proteins_get_a_folder_each(tmp_path, monkeypatch):
    monkeypatch.setattr(html, "write_report", lambda *_: None)
    stored = dc.load(ROOT / "tests" / "formats" / "1")._analysis
    fit, names = stored.proteins[0], ["WT", "wt"]
    twins = tuple(replace(fit, curve=replace(fit.curve, protein=name)) for name in names)
    folder.save_analysis(type(stored)(stored.options, twins), tmp_path / "out")
    reports = [folder.report_protein(str(tmp_path / "out"), name, None) for name in names]
    assert [dc.load(report.parent).proteins for report in reports] == [["WT"], ["wt"]]
