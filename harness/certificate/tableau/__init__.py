"""A prover for a first-order fragment of Coq, which prints proof terms that Coq then checks.

Nothing here is trusted. In the fragment, every formula is an atom or has the form
`forall xs, P1 -> ... -> Pn -> False`. coq/certificate/Setlog.v writes each classical connective in
that form, so a proof is made of nothing but functions and their applications.
"""
