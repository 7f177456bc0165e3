"""From a log's journeys to a study.

`demand` gives each stream of arrivals, with its calendar from `patterns` and `days`. `queues`,
`losses` and `overflow` find what happens at a full unit. `visits` gives stays, exit delays and
routes, from `lengths` and on the clock that `discharges` finds. `evidence` decides what the log
supports, and `study` puts it all together.
"""
