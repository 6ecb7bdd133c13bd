import pytest

from svdlib import Detector, StepDetector


@pytest.fixture(params=[Detector, StepDetector])
def kind(request):
    return request.param
