"""The model: SimPy processes in plain Python, written from docs/simulator.md.

Start reading at `simulation.py`, and go on to `vehicle.py` and `dispatcher.py`.

The processes are each vehicle, the source of calls, the weather (`conditions`), the roster (`duty`)
and the relief stages. They report to the dispatcher, which weighs `missions`, keeps the `waiting`
jobs and applies `relocation`. A hospital's bays are a `Resource`, a new order to a moving vehicle
is an `Interrupt`, and a `meeting` is an event for which the first of two vehicles waits. A vehicle
knows where it is as a `Mover`, and whether it is free as a `Unit`.
"""
