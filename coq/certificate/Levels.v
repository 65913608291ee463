(** What the rows of Bell-LaPadula say, about the runs of any system. See Rows.v for [accesses].

    The driver pins this file: see docs/internals/certificates.md before you change more than a comment. *)

From Wall Require Export Rows Integers.

Local Notation subject := atom.
Local Notation object := atom.
Local Notation category := atom.

(** A level and its categories. *)
Definition security_label : Type := int × set category.

Definition dominates (high low : security_label) : Prop :=
  first low <= first high & subset (second low) (second high).

Definition no_read_up (label : object -> security_label -> Prop)
    (clearance : subject -> security_label -> Prop) (reads : accesses) : Prop :=
  forall (s : subject) (o : object) (l : security_label), [s, o] ∈ reads & label o l implies
    (∃ k : security_label, clearance s k) &
    (forall k : security_label, clearance s k implies dominates k l).

Definition no_write_down (label : object -> security_label -> Prop)
    (clearance : subject -> security_label -> Prop) (write : accesses) : Prop :=
  forall (s : subject) (o : object) (l k : security_label),
    [s, o] ∈ write & label o l & clearance s k implies dominates l k.

Definition no_flow_down (label : object -> security_label -> Prop) (reads write : accesses) : Prop :=
  forall (s : subject) (o o' : object) (l l' : security_label),
    [s, o] ∈ reads & [s, o'] ∈ write & label o l & label o' l' implies dominates l' l.
