# The version that each release called itself, oldest first.
"471b6e4": 0.1.0
"01032ff": 0.1.0
