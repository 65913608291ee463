<?xml version="1.0" encoding="utf-8"?>
<!-- generator: harness 0.1.0 -->
<testsuites name="Audit of log.csv" tests="4" failures="1" errors="0">
  <testsuite name="Audit of log.csv" tests="4" failures="1" errors="0">
    <testcase classname="audit" name="no denied request" file="log.csv">
      <failure message="1 denied request">line 3 (2024-03-04 11:00): read ann merger
  blocked by line 2 (2024-03-04 09:00): read ann loans</failure>
    </testcase>
    <testcase classname="audit" name="no leak" file="log.csv" />
    <testcase classname="audit" name="no problem" file="log.csv" />
    <testcase classname="audit" name="no undecided request" file="log.csv" />
  </testsuite>
</testsuites>
