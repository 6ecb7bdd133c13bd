"""What both detectors learn from quiet rows.

``quiet`` surveys the rows, with the help of ``scales``, ``strays``, ``predictions`` and ``period``.
A method then learns how the channels move together (``correlation``, ``whitening``), and sets its
threshold (``calibration``).
"""
