"""The theory's answer for a case."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..correlation.base import Correlation
from ..curve import MODEL_SPREAD, Curve
from ..errors import HpcattenError, warn
from ..material import Isotropic
from ..polycrystal import Grains
from ..progress import Progress, silent
from ..units import DB_PER_CM, DB_PER_MM, GPA, MHZ, UM
from .anisotropic import FabricWave, Scatterer, fabric_wave
from .backscatter import backscatter
from .born import attenuation_parts
from .dispersion import dispersion
from .fabric_inputs import case_scatterers, correlation_kind
from .inputs import case_correlation, case_reference
from .polarised import CorrectedWave, corrected
from .regimes import Regimes, anisotropy_warning, regimes

if TYPE_CHECKING:
    from ..case import Case

MODEL_NAMES = {"born": "Born", "stanke-kino": "Stanke–Kino", "corrected": "corrected"}
BACKSCATTER, SAMPLING = "backscatter_per_m_sr", "sampling_np_per_m"
MOST_GAP = 0.1
"""Between Born's α and the corrected one, over the latter, before a warning."""
MOST_SAMPLING = 0.1
"""A raster's relative standard error in α, before a warning."""


@dataclass(frozen=True, eq=False)
class Prediction:
    """A case's curve, with what it was worked out from.

    Attributes
    ----------
    case : Case
    curve : Curve
        α in Np/m, with the further columns that the ``theory`` command writes.
    correlation : Correlation
        The W(r), with r in m.
    dimension : int
    reference : Isotropic
        The medium that the waves scatter in.
    regimes : Regimes
    corrected : CorrectedWave or None
        The corrected theory's answer: the curve itself, or what to hold another model's against.
    anisotropic : FabricWave or None
        The whole answer, if the metal is not plain or the theory reads orientations. `correlation` is then that of
        plain grains of the same size, and `reference` the isotropic solid that is nearest the medium.
    """

    case: "Case"
    curve: Curve
    correlation: Correlation
    dimension: int
    reference: Isotropic
    regimes: Regimes
    corrected: CorrectedWave | None = None
    anisotropic: FabricWave | None = None

    @property
    def speed(self) -> float:
        """The wave's in the reference medium, in m/s."""
        return self.anisotropic.medium.speed if self.anisotropic else self.reference.speed(self.case.theory.wave)

    @property
    def reference_name(self) -> str:
        return "self-consistent" if self.case.theory.model == "corrected" else self.case.theory.reference

    def summary(self) -> dict[str, Any]:
        """What ``--json`` prints.

        Returns
        -------
        dict
            The settings and the curve, in the units that its keys name.
        """
        theory, medium = self.case.theory, self.anisotropic and self.anisotropic.medium
        own = {"stiffness_gpa": medium.voigt_matrix / GPA, "speed_m_s": self.speed} if medium else {}
        return {
            "material": self.case.material.crystal().name,
            "wave": theory.wave,
            "dimension": self.dimension,
            "model": theory.model,
            "form": theory.form if theory.model == "born" else None,
            "correlation": {
                "kind": self.curve.made.get("correlation", theory.correlation),
                "mean_chord_um": self.correlation.mean_chord / UM,
                "length_um": self.correlation.integral(1) / UM,
                "area_um2": self.correlation.integral(2) / UM**2,
                "volume_um3": self.correlation.integral(3) / UM**3,
            },
            "reference": {
                "kind": self.reference_name,
                "bulk_gpa": self.reference.bulk / GPA,
                "shear_gpa": self.reference.shear / GPA,
                "speed_l_m_s": self.reference.speed("L"),
                "speed_t_m_s": self.reference.speed("T"),
                **own,
            },
            "frequency_mhz": self.curve.frequency / MHZ,
            "alpha_np_per_m": self.curve.alpha,
            "alpha_db_per_cm": self.curve.alpha / DB_PER_CM,
            "alpha_db_per_mm": self.curve.alpha / DB_PER_MM,
            **self.curve.columns,
            "regime": self.regimes.names,
            "born_trusted": self.regimes.born_trusted,
        }


def _gap_warning(born: np.ndarray, wave: CorrectedWave) -> str | None:
    """Only where the corrected theory is itself known to better than the gap."""
    gap = np.divide(born - wave.alpha, wave.alpha, out=np.zeros_like(born), where=wave.alpha > 0)
    gap[np.abs(born - wave.alpha) < wave.uncertainty] = 0
    if abs(gap[worst := np.abs(gap).argmax()]) <= MOST_GAP:
        return None
    return (
        f"Born's α lies up to {abs(gap[worst]):.0%} {'below' if gap[worst] < 0 else 'above'} the corrected theory's "
        f'(at {wave.frequency[worst] / MHZ:.4g} MHz), which agrees with simulation. Set theory.model = "corrected"'
    )


def record_of(case: "Case", dimension: int) -> dict[str, object]:
    """How a case's theory curve is made, for `Curve.made`."""
    theory = case.theory
    made: dict[str, object] = {"source": "theory", "model": theory.model, "wave": theory.wave, "dimension": dimension}
    made |= {"correlation": theory.correlation, "material": case.material.model_dump(mode="json", exclude_none=True)}
    table = case.microstructure
    generated = table is not None and table.file is None
    if table is not None and table.fabric_keys:
        made |= {"fabric": table.fabric_keys, "correlation": correlation_kind(case)}
    elif theory.correlation == "laguerre" or (theory.correlation == "chords" and generated):
        made["grains"] = "generated"
    return made if theory.model == "corrected" else made | {"reference": theory.reference}


def _columns(alpha: np.ndarray, to_l: np.ndarray, wave: CorrectedWave | None) -> dict[str, np.ndarray]:
    parts = {"alpha_to_l_np_per_m": to_l, "alpha_to_t_np_per_m": alpha - to_l}
    return parts | ({"velocity_m_s": wave.velocity, MODEL_SPREAD: wave.uncertainty} if wave else {})


def _regime_columns(found: Regimes) -> dict[str, np.ndarray]:
    return {"kd": found.kd, "regime": found.index + 1, "born_trusted": found.born_trusted.astype(int)}


def _of_fabric(case: "Case", scatterers: Sequence[Scatterer]) -> Prediction:
    frequency, incidence = case.band.frequencies(), scatterers[0].medium.incidence
    with case.blame("band"):
        waves = [fabric_wave(scatterer, frequency) for scatterer in scatterers]
        own, best, reference = waves[0], waves[-1].corrected, waves[0].medium.isotropic
        problem = scatterers[0].crystal, own.correlation, frequency, incidence.dimension, incidence.wave
        found = regimes(*problem, reference=reference)
    assert best is not None
    for message in filter(None, best.caveats if own.corrected else [_gap_warning(own.alpha, best)]):
        warn(message)
    columns = _columns(own.alpha, own.alpha_to_l, own.corrected) | _regime_columns(found)
    columns |= {BACKSCATTER: own.backscatter} if incidence.dimension == 3 else {}
    if own.sampling.any():
        columns[SAMPLING] = own.sampling
        if (scatter := np.linalg.norm(own.sampling) / np.linalg.norm(own.alpha)) > MOST_SAMPLING:
            warn(f"the raster holds so few grains that α is uncertain by {scatter:.0%}, in one standard error")
    curve = Curve(frequency, own.alpha, columns=columns, made=record_of(case, incidence.dimension))
    return Prediction(case, curve, own.correlation, incidence.dimension, reference, found, best, own)


def predict(case: "Case", grains: Grains | None = None, progress: Progress = silent) -> Prediction:
    """Solve a case's ``[theory]`` over its band, and warn where the answer is doubtful.

    Parameters
    ----------
    case : Case
    grains : Grains, optional
        They stand for the case's own.
    progress : callable
        Takes the share of the grains that is made.

    Returns
    -------
    Prediction
    """
    if scatterers := case_scatterers(case, grains, progress):
        return _of_fabric(case, scatterers)
    theory, crystal, frequency = case.theory, case.material.crystal(), case.band.frequencies()
    reference = case_reference(case)
    correlation, dimension = case_correlation(case, grains, progress)
    problem, best = (crystal, correlation, frequency, dimension, theory.wave), None
    with case.blame("band"):
        if theory.model == "corrected":
            best = corrected(*problem)
            reference, alpha, columns = best.medium, best.alpha, _columns(best.alpha, best.alpha_to_l, best)
        found = regimes(*problem, reference=reference)
        if theory.model == "born":
            to_l, to_t = attenuation_parts(*problem, reference=reference, form=theory.form)
            alpha, columns = to_l + to_t, {"alpha_to_l_np_per_m": to_l, "alpha_to_t_np_per_m": to_t}
            with suppress(HpcattenError):  # Born reaches further in frequency, and takes any W.
                best = corrected(*problem)
            messages = [anisotropy_warning(crystal), found.born_warning(), _gap_warning(alpha, best) if best else None]
        elif best:
            messages = list(best.caveats)
        else:
            wave = dispersion(*problem, reference=reference)
            alpha, columns, messages = wave.alpha, {"velocity_m_s": wave.velocity}, [anisotropy_warning(crystal)]
    for message in filter(None, messages):
        warn(message)
    if (negative := np.min([alpha, *columns.values()], axis=0) < -1e-9).any():
        warn(
            f"the scattering comes out negative at {frequency[negative][0] / MHZ:.4g} MHz: this W(r) is too noisy at "
            f"that wavelength, or is not that of any equiaxed grains in {dimension}D"
        )
    columns |= _regime_columns(found)
    if dimension == 3:
        model = "corrected" if theory.model == "corrected" else "born"
        columns[BACKSCATTER] = backscatter(*problem, model, reference=reference)
    curve = Curve(frequency, alpha, columns=columns, made=record_of(case, dimension))
    return Prediction(case, curve, correlation, dimension, reference, found, best)


def theory_curve(case: "Case", grains: Grains | None = None) -> Curve:
    """The curve that the ``theory`` command writes for a case.

    Parameters
    ----------
    case, grains
        As for `predict`.

    Returns
    -------
    Curve
        α in Np/m over the case's band.
    """
    return predict(case, grains).curve
