"""How long cases stay active, which Rt takes for the time during which they transmit."""

from tvparam.estimation.outbreak import Outbreak
from tvparam.estimation.rates import DailyRates

LONG_DAYS = 21


def active_days(outbreak: Outbreak, rates: DailyRates) -> float | None:
    """Active cases over their outflow on the last day; None if the model does not count active cases."""
    model, state = outbreak.model, outbreak.states[-2]
    if "active" not in outbreak.design.columns:
        return None
    active = model.observables["active"].weights
    flows = model.flow_array(state, model.values(outbreak.design.named(rates.estimate[-1])))
    outflow = flows @ (model.stoichiometry @ active < 0)
    return float(state @ active / outflow) if outflow > 0 else None


def duration_sentence(days: float) -> str:
    """What `active_days` means for Rt."""
    sentence = f"Rt takes a case to transmit for as long as it counts as active, now about {days:,.0f} days."
    if days <= LONG_DAYS:
        return sentence
    return (
        f"{sentence} Most infections transmit for less, so Rt is probably too far from 1. "
        "--model seir gives Rt from the cases alone."
    )
