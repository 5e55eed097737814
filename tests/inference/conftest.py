import pytest

from bnhull._core import discrete as engine


@pytest.fixture(params=engine.instruction_sets())
def each_instruction_set(request):
    engine.use_instruction_set(request.param)
    yield
    engine.use_instruction_set(engine.instruction_sets()[0])
