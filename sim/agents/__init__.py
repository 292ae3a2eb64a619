"""The model: SimPy processes in plain Python, written from docs/simulator.md.

Start reading at `simulation.py`, and go on to `vehicle.py` and `dispatcher.py`.
"""
