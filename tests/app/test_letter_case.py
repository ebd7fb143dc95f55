"""Files whose names differ only in case stay apart, also where the file system would join them."""


def test_two_such_files_both_reach_the_fit(desk):
    table = "protein,concentration_nM,velocity_nm_per_s\n{0},0,1\n{0},5,2\n{0},20,{1}\n"
    desk.drop({"KIP.csv": table.format("first", 3), "kip.csv": table.format("second", 4)})
    tops = {name: protein.curve.velocity[-1] for name, protein in desk.fitted().items()}
    assert tops == {"first": 3, "second": 4}
