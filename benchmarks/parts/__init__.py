"""The measurements that solver.py and sphere.py offer by name."""
