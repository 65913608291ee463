"""SWI-Prolog, run through pyswip in processes that can be killed."""
