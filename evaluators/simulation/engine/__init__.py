"""The compiled engine, with a record for each job, and its fast path.

| Module | Job |
| --- | --- |
| `loop` | takes the next event: an arrival, a job's timer, or a chore of the clock |
| `core`, `timers` | the records, their queues, and which timer is due first |
| `arrivals`, `clocks`, `stays`, `draws` | when jobs come, and how long they stay |
| `hospital`, `placing`, `moving` | where a job goes in the hospital as it runs |
| `demand`, `ways`, `wards` | the tables that those read and write |
| `ruled`, `path` | where it goes under any blocking rule, as `rules` says |
| `jump` | the fast path: counts in place of records, where all stays are exponential |
| `totals` | what a stretch of any run measured |
"""
