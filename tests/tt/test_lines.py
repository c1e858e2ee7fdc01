import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ttswe.arrays import norm
from ttswe.tt.basis import extend, outside, spanning
from ttswe.tt.lines import smoothed, translates

X = (np.arange(400)[:, None] + 0.5) / 400


def bump(centre):
    return np.exp(-(((X - centre) / 0.05) ** 2))


@given(st.integers(1, 60), st.integers(0, 99), st.floats(0.01, 2), st.booleans())
def test_smoothing_loses_no_more_than_it_may(size, seed, share, periodic):
    columns = np.random.default_rng(seed).normal(size=(size, 3)).cumsum(axis=0)
    error = share * norm(columns)
    assert norm(smoothed(columns, error, periodic) - columns) <= error * (1 + 1e-12)


@pytest.mark.parametrize("periodic", [True, False])
def test_smoothing_removes_noise(periodic):
    noise = 1e-6 * np.random.default_rng(0).normal(size=X.shape)
    cleaned = smoothed(bump(0.5) + noise, 1.5 * norm(noise), periodic)
    assert norm(np.diff(cleaned - bump(0.5), axis=0)) < 0.1 * norm(np.diff(noise, axis=0))


@pytest.mark.parametrize(("room", "cells"), [(8, 2), (16, 14)])
def test_more_room_holds_longer_shifts(room, cells):
    basis = spanning([bump(0.5)])
    reserve = translates(basis, bump(0.5), 1e-7, room, True)
    assert reserve.shape[1] <= room
    wider = extend(basis, reserve, 1e-9)
    assert max(norm(outside(wider, bump(0.5 + k / 400))) for k in range(-cells, cells + 1)) < 1e-6


def test_whole_waves_need_no_reserve():
    wave = np.cos(2 * np.pi * X)
    basis = spanning([wave, np.sin(2 * np.pi * X)])
    assert translates(basis, wave, 1e-12, 8, True).shape[1] == 0
