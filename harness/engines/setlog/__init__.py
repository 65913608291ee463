"""Puts VCs and goals to the user's own copy of {log}.

`unfolding` turns a formula into the language of `core`, `negation` takes each `neg` out of that,
and `writing` makes {log} text of it. `search` asks {log} through `solver`. `verification` runs all.
"""
