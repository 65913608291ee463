<?xml version="1.0" encoding="utf-8"?>
<!-- generator: harness 0.1.0 -->
<testsuites name="spec.slog" tests="5" failures="0" errors="0">
  <testsuite name="spec.slog" tests="4" failures="0" errors="0">
    <testcase classname="spec.slog" name="init_sat_positive" file="spec.slog" line="5">
      <system-out>proved
at      spec.slog:5:1
engine  builtin (Z3 5.5.0)
certified</system-out>
    </testcase>
    <testcase classname="spec.slog" name="init_implies_positive" file="spec.slog" line="5">
      <system-out>proved
at      spec.slog:5:1
engine  builtin (Z3 5.5.0)
certified</system-out>
    </testcase>
    <testcase classname="spec.slog" name="add_is_sat" file="spec.slog" line="7">
      <system-out>proved
at      spec.slog:7:1
engine  builtin (Z3 5.5.0)
certified</system-out>
    </testcase>
    <testcase classname="spec.slog" name="add_pi_positive" file="spec.slog" line="7">
      <system-out>proved
at      spec.slog:7:1
engine  builtin (Z3 5.5.0)
certified</system-out>
    </testcase>
  </testsuite>
  <testsuite name="Certificate of spec.slog" tests="1" failures="0" errors="0">
    <testcase classname="Certificate of spec.slog" name="invariant positive">
      <system-out>certified
on_every_run (fun p past x =&gt; positive (X x))</system-out>
    </testcase>
  </testsuite>
</testsuites>
