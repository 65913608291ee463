"""The builtin engine: Z3 decides, and the Prolog evaluator confirms every witness."""
