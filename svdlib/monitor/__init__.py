"""Turning a stream into alarms. Import the public names from ``svdlib``.

``detector.py`` and ``step/detector.py`` are the two detectors, ``base.py`` is what they share, and
``alarms.py`` is what they return. Below them:

- ``learning/``: what both learn from quiet rows. ``fit`` begins with ``quiet.survey``.
- ``sigma1/`` and ``step/``: each method's own learning, and its stream from rows to alarms.
- ``channels/``: what happens to the rows on their way to a stream. ``feed.py`` fills gaps in time,
  and ``watch.py`` takes notes on single channels.
- ``saved/``: the file of a saved detector.
"""
