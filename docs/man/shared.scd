# COMMON OPTIONS

*--set* _KEY_=_VALUE_
	Changes a key of the scenario. The key is dotted and the value is YAML, as in
	*--set time.duration=1d*. May be repeated. The commands that only read a
	stored run do not have it.

*--json*
	Prints the result as one JSON object.

*--log-level* _LEVEL_
	*error*, *warning*, *info* (the default) or *debug*. Logs and progress go to standard
	error, and results to standard output.

*--help*, *--version*
	Show the options with an example, or the version.

# EXIT STATUS

0 on success, 2 for a wrong call, and 1 for any other failure.
