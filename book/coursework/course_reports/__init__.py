"""The mark sheet and the feedback pages. Each course has a copy, which nbgrader calls."""
