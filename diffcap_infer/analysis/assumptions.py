"""What an estimate can rest on beyond the model. Results store these very words."""

DAY_PRIORS = "the assumed differences between days"
REJECTED_SHAPE = "a shape that the data reject"
FAILED_COURSE = "a time course that fails the check"
