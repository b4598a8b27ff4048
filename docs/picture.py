"""Draw the README's picture: the demo piece, and the stems that a blind run makes of it."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import audiosep
from audiosep.files.plots import power_picture
from audiosep.jobs.demo import RATE, synthesise

images = synthesise()
mixture = sum(images.values())
stems = audiosep.separate(mixture, RATE).stems
panels = {"mixture": mixture} | {
    f"{score.estimate}: {score.reference}, SDR {score.sdr:.0f} dB": stems[score.estimate]
    for score in audiosep.evaluate(images, stems, RATE).stems
}

figure = Figure(figsize=(11, 2.8), layout="constrained")
top = power_picture(mixture.T, RATE).max()
for axes, (title, audio) in zip(figure.subplots(1, 4, sharey=True), panels.items(), strict=True):
    decibels = power_picture(audio.T, RATE)
    time = np.linspace(0, len(audio) / RATE, decibels.shape[1])
    hertz = np.linspace(0, RATE / 2, len(decibels))
    axes.pcolormesh(time, hertz[1:], decibels[1:], cmap="magma", vmin=top - 60, vmax=top)
    axes.set(title=title, xlabel="seconds", yscale="log", ylim=(50, 6000))
    axes.yaxis.set_major_formatter("{x:g} Hz")
figure.savefig(Path(__file__).with_name("demo.png"), dpi=100, metadata={"Software": None})
