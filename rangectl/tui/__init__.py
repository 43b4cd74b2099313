"""The operator's screen: a thin front end over the calls that the command line makes."""
