"""Separation with trained bases: estimate each source, then mask the mixture (King 3.2)."""

from collections.abc import Sequence

import numpy as np

from audiosep.errors import InputError, PresetError
from audiosep.methods.masking import masks_to_images
from audiosep.methods.phases import with_phases
from audiosep.methods.run import Run
from audiosep.methods.weights import fit_weights, middle
from audiosep.models.bases import Bases, stack_frames, unstack_frames
from audiosep.recipe.schema.supervised import Supervised, Trained
from audiosep.runtime.arrays import TINY, Complex, Real, energy, masks_of
from audiosep.transforms.bands import Bands
from audiosep.transforms.resample import extend
from audiosep.transforms.stft import Stft


def separate(run: Run, recipe: Trained) -> dict[str, Real]:
    """Stems (channel, sample): one for each of the bases, then any learnt from the mixture."""
    sources = recipe.count
    names = _names(run.bases, sources)
    stft = Stft.lasting(run.bases[0].window_ms, run.rate)
    band = stft.band(0, min(one.rate for one in run.bases) / 2)
    spectra = stft.forward(run.audio)
    if isinstance(recipe, Supervised):
        run.planned += 1
        magnitudes = _by_magnitude(
            run, recipe, spectra[:, band], stft.frequencies[band], len(names)
        )
        parts = magnitudes[:, None] * np.exp(1j * np.angle(spectra[:, band]))
    else:
        run.planned += 2 * len(spectra)
        parts = np.stack(
            [with_phases(run, recipe, x, stft, len(names)) for x in spectra[:, band]], 1
        )

    masks = masks_of(np.sqrt(energy(parts).mean(1)), recipe.filter.power)
    masks = np.stack([extend(mask, spectra.shape[1]) for mask in masks])
    if recipe.filter.synthesis == "sirmax":  # King 4.44 to 4.46; above the bases' range, masks.
        images: Complex = masks[:, None] * spectra
        images[:, :, band] = parts
        run.adds_up = False
    else:
        images = masks_to_images(spectra, masks, recipe.filter.spatial_iterations)
    return dict(zip(names, stft.inverse(images, run.audio.shape[1]), strict=True))


def _names(bases: Sequence[Bases], sources: int | None) -> list[str]:
    if not bases:
        raise PresetError("it needs --bases; make them with train-bases.")
    first, names = bases[0], [one.name for one in bases]
    for other in bases[1:]:
        for key in ("window_ms", "exponent"):
            if getattr(first, key) != getattr(other, key):
                raise InputError(
                    f"the bases '{first.name}' and '{other.name}' cannot be combined: their {key} "
                    f"is {getattr(first, key):g} and {getattr(other, key):g}; train them alike."
                )
    learnt = (sources or max(len(bases), 2)) - len(bases)
    if learnt < 0:
        raise PresetError(f"{len(bases)} bases give more than {sources} stems; raise -n.")
    taken = {name.casefold() for name in names}
    spare = ["other"] * (learnt == 1) + [f"other_{k + 1}" for k in range(learnt + len(bases))]
    return names + [name for name in spare if name not in taken][:learnt]


def _by_magnitude(run: Run, recipe: Supervised, x: Complex, hertz: Real, sources: int) -> Real:
    """Each source's magnitudes (source, frequency, time)."""
    exponent, span = (
        run.bases[0].exponent,
        min(recipe.spectral.span, *(b.spectra.shape[1] for b in run.bases)),
    )
    per_erb = recipe.transform.per_erb
    bands = Bands.erb(hertz, per_erb) if per_erb else Bands(len(hertz))
    widths = bands.widths[:, None]

    def observe(power: Real) -> Real:
        """(frequency, ...) to (band, ...); a band weighs as much as its bins did."""
        return (bands.pool(power).reshape(bands.count, -1) ** (exponent / 2) * widths).reshape(
            -1, *power.shape[1:]
        )

    data = stack_frames(observe(energy(x).mean(0)), span)
    level = data.mean() + TINY
    atoms = [observe(middle(one.at(hertz), span).T ** (2 / exponent)).T for one in run.bases]
    divergence = run.bases[0].beta if recipe.fit.beta == "auto" else recipe.fit.beta
    flat = [one.reshape(len(one), -1) for one in atoms]
    models = fit_weights(
        run, recipe, data / level, flat, sources, divergence, recipe.fit.iterations
    )
    fitted = [unstack_frames(model.power(), span) * level / widths for model in models]
    return bands.spread(np.stack(fitted), axis=1) ** (1 / exponent)
