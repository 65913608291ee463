(** Coq prints what the proof of all the claims assumes. It must answer that the theorem is
    "Closed under the global context". No name or notation of a proof file is imported here. *)

From Wall Require Claims Proofs.

Theorem checked : Claims.all_claims.
Proof. exact Proofs.certificate. Qed.

Print Assumptions checked.
