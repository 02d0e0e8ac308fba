"""Every constant of the fast solver that was found by experiment, by stage.

None can make a schedule invalid or a bound untrue; they trade power for time. Kernels compile them in, and
those that use a changed one are compiled again. Limits of floating point stay beside their formulas.
"""

from typing import NamedTuple


class Beams(NamedTuple):
    stride: float = 0.75
    """Of a damped sweep. They oscillate at 1 and crawl below 0.5."""
    first_reach: float = 1e-3
    """The first start's weights, over their targets. Near zero, the sweep is greedy."""
    later_reach: float = 0.5
    large_group: int = 12
    """From this size the relaxation is solved at rank 3, and below it at rank 2."""
    norm_allowance: float = 1.003
    """On ‖v‖ in the margins. A strong receiver's target is nearly all margin, and falling short costs
    dearly."""

    left_out: float = 0.12
    """Of a group's Σ 1/‖g‖²: what the strong receivers may add up to that its estimates leave out."""
    doubt: float = 1.03
    """On an estimate, so that a beam that was found is preferred to it."""
    shortlist_tolerance: float = 1e-3
    """Of the assignment on estimates that the shortlist is drawn around."""


class Sizes(NamedTuple):
    usual: int = 1024
    """In message-subcarrier pairs. Larger problems get fewer restarts: each costs more, and gains less."""
    tiny: int = 64
    """Here one exchange is a large part of the power, and worth misjudges it most."""
    fine_band: int = 1000
    """Past this many subcarriers, each saves less, so the tolerance shrinks."""


class Seeding(NamedTuple):
    diversity: float = 1.0
    """A message gets its better subcarriers: about this many standard deviations of ln Q below its mean."""
    outlier: float = 12.0
    """A subcarrier this far above a message's least ln Q is left out of that mean."""
    rounds: int = 28
    """Of the auction, at the most…"""
    rounds_per_message: int = 2
    """…and for few messages."""
    step: float = 0.5
    """Of a reserve price, in standard deviations of ln Q…"""
    decay: float = 0.9
    """…and what is left of that after each round."""
    smoothing: float = 0.3
    """How fast a message's typical ln Q follows what it wins."""
    set_norm: float = 1.3
    """A receiver set costs about this norm of its users' own costs."""


class Exchange(NamedTuple):
    first_tolerance: float = 1e-2
    """Of a message's mean power: larger savings are looked for first…"""
    refinement: float = 5.0
    """…and the tolerance is then divided by this."""
    least_saving: float = 0.25
    """Of the tolerance. A cycle that truly saves less has failed."""
    curvature: float = 0.4
    """Of the worth that a subcarrier loses for being unlike those that a message has."""
    light_need: float = 0.5
    """In nats. Under this, worth flatters a cheaper subcarrier many times over."""
    dearest_swap: float = 1e3
    """A subcarrier dearer than this multiple of a message's own, or unusable, is valued as if it were
    that."""
    trading_up: float = 0.12
    """A message wins back about this fraction of its new power, times the square of the rise in its ln μ…"""
    most_rise: float = 2.2
    """…up to this rise."""
    least_hope: float = 1e-2
    """Of the power, for a forced change of counts to be tried."""
    trial_looseness: float = 4.0
    """Such a trial settles to this multiple of the tolerance."""
    jitters: tuple[float, float, float] = (0.03, 0.1, 0.3)
    """Of ln Q, for restarts in turn…"""
    jittered_tolerance: float = 1e-4
    """…which settle to this."""


class Bound(NamedTuple):
    many: int = 32
    """For a message with more subcarriers than this, time-sharing gives away next to nothing."""
    bisections: int = 6
    """On its water level."""
    patience: int = 12
    """After so many steps without a gain…"""
    shrinking: float = 0.6
    """…the steps shrink to this fraction."""
    deflection: float = 1.3
    """Of the last direction, where the next turns back on it."""
    close_enough: float = 1e-4
    """A gap that ends the steps."""
    poor: float = 0.5
    """Under this fraction of the power, the bound at prices of zero is tried too…"""
    poor_with_schemes: float = 0.8
    """…or under this with coding schemes."""


class Schemes(NamedTuple):
    most_sorted: int = 24
    """A quote for more subcarriers than this is bounded by bisection, and not sorted."""
    knapsacks_per_trial: int = 5
    least_saving: float = 1e-3
    """That a set of schemes must promise."""


class Spatial(NamedTuple):
    listeners_per_antenna: float = 1.25
    most_listeners: int = 32
    """On a shared subcarrier."""
    nearly_linear: float = 0.65
    """Where endless bandwidth would still need this fraction of the power, one pass gets nearly all there
    is."""
    clear_saving: float = 0.08
    """Streams that save this much over a rough single stream also beat a finished one…"""
    clear_saving_if_small: float = 0.5
    """…and this much where one exchange can matter."""
    rough_tolerance: float = 3e-3
    misjudged: float = 1.1
    """Where serving needs this multiple of the selection's estimate, fewer streams are tried too."""
    passes_without_leakage: int = 2
    """At one stream's high powers, leaks from CSI error would bar the very sharing that lowers those
    powers."""
    least_snr: float = 1e-3
    """For which the selection regularises a listener."""
    least_amplitude: float = 0.1
    """The fraction of a listener's amplitude that the selection takes its margin to leave."""
    spare_rounds: int = 6
    """More passes while they still save, and more rounds while those do or some SINRs cannot be met."""
    back_offs: int = 3
    """Such SINRs are lowered up to so many times…"""
    back_off: float = 0.6
    """…by this factor."""
    cautious_multiplier: float = 10.0
    """To start again from after that: nearer to zero-forcing."""
    most_interference: float = 3.0
    """Times the noise. Past this, the least powers for nearly right beams are far too high, or do not
    exist."""
    multiplier_range: float = 20.0
    """The factor by which a step may change a multiplier…"""
    multiplier_bisections: int = 7
    """…and how finely it is then found."""
    sweeps: int = 2
    """For a group's weights: so many damped, then as many settling."""
    least_slack: float = 0.05
    """Of 1 − a γ. Nearer to its ceiling than this, a row's curve is not to be trusted."""
    newton_steps: int = 6
    """On the water levels over those curves."""


class Slots(NamedTuple):
    set_norm: float = 1.4
    """A receiver set costs at least this norm of its users' own costs, as blocks are coded across a band."""
    fading: float = 0.1
    """In the flat model, a threshold γ rises by (1 + γ) to this power, as the band is not flat."""
    rounding: float = 1.05
    """A cluster keeps this multiple of the resource blocks that the lowest scheme would need."""
    over_budget: float = 50.0
    """The penalty on a slot's power in the flat model, for each budget by which it is over."""
    peaks: tuple[float, float] = (1.15, 1.0)
    """An antenna's power over the mean, tried in turn where its cap binds."""
    spare_frames: int = 3
    """At the end of a GOP, for sending lost bytes again."""


class SlotBeams(NamedTuple):
    concavity: float = 1.3
    """c, at which ln(1 + cγ) is closest to what QAM carries…"""
    evenness: float = 3.5
    """…and what the gradient adds to it, over the target SINR."""
    rate: float = 0.45
    """Of ln ω, for each unit of deficit. With `stride`, much more makes the listeners take turns to
    starve."""
    most_deficit: float = 1.0
    """Either way, as far as it counts in one round."""
    revival: float = 0.01
    """Added to ω for each unit of deficit, so that a listener with next to none is soon heard again."""
    negligible: float = 5e-4
    """A listener with less ω is left out of the gradient."""
    ample: float = 0.5
    """If it also has so many nats to spare, it is not heard again…"""
    survey_rounds: int = 4
    """…until everyone is, once in so many rounds."""
    stride: float = 0.7
    """Of the beams."""
    coarse_rounds: int = 8
    """So many of the first look at only every other resource block."""
    flattenings: int = 6
    """In each round, under an antenna's cap."""
    metric_rounds: int = 9
    """Between one metric and the next…"""
    metric_modes: int = 4
    """…a listener's strongest modes that it takes in…"""
    caution: float = 0.5
    """…and the factor on its q."""


class Deadlines(NamedTuple):
    """The first are fractions of the time that is left when a stage starts."""

    polish: float = 0.35
    """The assignment matters more than better beams."""
    floors: float = 0.5
    shortlist: float = 0.6
    restarts: float = 0.6
    """The rest is for the bound."""
    slot_beams: float = 0.55
    one_stream: float = 0.3
    selection: float = 0.5
    finishing: float = 3.5
    """The time kept back for the final powers and the check, over the time that reading the CSI took…"""
    finishing_s: float = 2e-4
    """…and on top of that."""


class Pacing(NamedTuple):
    """How sending by backlog answers the channel; `pacing` has the formula."""

    temperature: float = 0.15
    """τ on a flat channel."""
    spread_temperature: float = 0.8
    """What τ gains for each unit of spread in ln Q, so that each message keeps its best subcarriers."""
    shared_temperature: float = 2.0
    """τ with several streams, which need several messages in each frame."""
    reuse: float = 0.5
    """With L streams, a subcarrier is taken to carry L to this power."""
    feedback: float = 4.0
    """The lag, for each nat a subcarrier by which the even pace exceeds the plan's…"""
    least_load: float = 1.2
    """…as if the load were this many nats higher, so that a light one is held to its pace too."""
    closing_frames: float = 2.0
    """With so many frames to come, the answer is halved: there is little time to make up for it."""
    most_dearness: float = 2.0
    """Of δ. A larger change is no fade. Gains rise less far than they fall: by this over √antennas."""
    catching_up: float = 0.5
    """The most nats that a subcarrier adds, under a budget or an NR link, just for being behind."""


BEAMS, SIZES, SEEDING, EXCHANGE, BOUND = Beams(), Sizes(), Seeding(), Exchange(), Bound()
SLOTS, SLOT_BEAMS = Slots(), SlotBeams()
SCHEMES, SPATIAL, DEADLINES, PACING = Schemes(), Spatial(), Deadlines(), Pacing()
