"""What the forms call the keys, their units, and which keys come first. A key that is not listed needs nothing."""

from pydantic import BaseModel

from ....environment.components import ASSET_KINDS
from .keys import Key

PAGES = {
    **{"grid": "Prices", "market": "Market", "costs": "Costs", "economics": "Economics", "time": "Time"},
    **{"feeder": "Feeder data", "dno": "DNO"},
}
"""The tables that have a form of their own."""
_UNITS = {
    **{"kwh_per_day": "kWh a day", "m_s": "m/s", "kw": "kW", "kwh": "kWh", "years": "years", "hours": "hours"},
    **{"minutes": "minutes", "km": "km", "m": "m", "c": "°C", "pu": "p.u.", "a": "A", "litres": "litres"},
}
_PER_KWH = "{} per kWh"
_NAMES = {
    **dict.fromkeys(("kw", "kwh"), "Size"),
    **dict.fromkeys(("max_kw", "max_kwh"), "Largest size"),
    **dict.fromkeys(("min_kw", "min_kwh"), "Smallest size"),
    **dict.fromkeys(("unit_kw", "unit_kwh"), "Size of a unit"),
    **dict.fromkeys(("existing_kw", "existing_kwh"), "Built already"),
    "buy_price": "Buying price",
    "sell_price": "Selling price",
    "peak_charge": "Demand charge",
    "tariff": "Utility tariff",
    "capital": "Purchase price",
    "capital_per_kw": "Inverter's price",
    "capital_fixed": "Fixed price",
    "om": "O&M",
    "annual_kwh": "Yearly use",
    "monthly_kwh": "Monthly bills",
    "timezone": "Time zone",
    "dispatch": "Battery strategy",
    "attributes": "Spreadsheet of members",
    "by": "Column that names the meter",
    "energy": "Energy bands",
    "demand": "Demand charges",
    "c_rate": "C-rate",
    "kv": "Voltage, kV",
    "k": "Auction's k",
    "cop": "COP",
    "MarketSpec.price": "Peer price",
    "MarketSpec.fee": "Aggregator's fee",
    "ResilienceSpec.hours": "Outage to survive",
    "ResilienceSpec.alone": "Without neighbours' help",
    "OutageSpec.hours": "Length",
    "OutageSpec.per_year": "Times a year",
    "EconomicsSpec.stages": "Build in the years",
    "TariffSpec.default": "Price at other times",
    "FeederSpec.name": "Bundled feeder",
    "FeederSpec.file": "pandapower or MATPOWER file",
    "FeederSpec.rating_a": "Rating of unrated branches",
    "FeederSpec.substation": "Substation's bus",
    "FeederSpec.substation_pu": "Substation's voltage",
    "DnoSpec.congestion": "Cure for congestion",
    "DnoSpec.branches": "Reinforcements",
    "ReinforcementSpec.between": "Branch",
    "RateSpec.file": "Rate record",
    "WeatherSpec.sample": "Typical year",
    "EvSpec.kwh": "Battery",
    "EvSpec.kw": "Charger",
    "DemandResponseSpec.max_kw": "Largest cut",
    "BatterySpec.kw": "Inverter",
    "BatterySpec.max_kw": "Largest inverter",
    "BatterySpec.min_kw": "Smallest inverter",
    "BatterySpec.unit_kw": "Unit of the inverter",
    "BatterySpec.existing_kw": "Inverter built already",
}
_OWN_UNITS = {
    **dict.fromkeys(("buy_price", "sell_price", "price", "default", "fee", "network_charge", "tax"), _PER_KWH),
    **dict.fromkeys(("premium", "unserved_price", "surplus_price", "compensation", "transmission_fee"), _PER_KWH),
    **dict.fromkeys(("tilt", "azimuth", "latitude", "longitude"), "degrees"),
    **dict.fromkeys(("capital", "salvage"), "{} per {size}"),
    "wholesale_price": _PER_KWH,
    "DnoSpec.fixed_cost": "{} a year",
    "om": "{} per {size} a year",
    "capital_per_kw": "{} per kW",
    "capital_fixed": "{}",
    "peak_charge": "{} per kW-month",
    "DemandSpec.price": "{} per kW-month",
    "TierSpec.price": "{}",
    "fuel_price": "{} per litre",
    "c_rate": "kW per kWh",
    "hours": "",
    "OutageSpec.hours": "hours",
    "ResilienceSpec.hours": "hours",
}
_EXAMPLES = {"hours": "all, or like 16-21", "days": "all, or like mon-fri", "months": "all, or like jun-sep"}
_OWN_EXAMPLES = {"EconomicsSpec.stages": "0, or like 0; 5; 10", "OutageSpec.start": "like 2025-07-01 14:00"}
_COMMON = {
    "ScenarioSpec": "description format seed",
    "MicrogridSpec": (
        "load weather pv wind battery generator assets grid_limit_kw bus buy_price sell_price peak_charge tariff"
    ),
    "MembersSpec": "load by attributes weather pv wind battery generator assets",
    "GridSpec": "buy_price sell_price peak_charge metering tariff",
    "MarketSpec": "rule wires price fee",
    "EconomicsSpec": "currency discount_rate project_years price_growth unserved_price",
    "CostSpec": "capital om life_years",
    "TieLineSpec": "between limit_kw max_kw loss length_km costs",
    "PvSpec": "max_kw kw existing_kw tilt azimuth",
    "WindSpec": "max_kw kw existing_kw unit_kw hub_height_m",
    "BatterySpec": "max_kwh kwh existing_kwh c_rate",
    "GeneratorSpec": "max_kw kw existing_kw fuel_price",
    "EvSpec": "kwh kw away away_days daily_kwh charging",
    "HeatPumpSpec": "annual_heat_kwh store_kwh",
    "PlantSpec": "max_kw kw existing_kw",
    "RateSpec": "file energy demand fixed_per_month",
    "ChargeSpec": "price hours days months",
    "PeriodSpec": "price hours days months",
    "FeederSpec": "min_voltage_pu max_voltage_pu rating_a load_factor",
    "ReinforcementSpec": "between max_kw kw length_km costs",
    "GridAssetSpec": "max_kw kw existing_kw costs",
    "DemandResponseSpec": "max_kw linear_cost shift_kw",
}


def _listed(words: dict[str, str], table: type[BaseModel] | None, name: str) -> str | None:
    owners = [f"{each.__name__}.{name}" for each in table.__mro__] if table else []
    return next((words[key] for key in (*owners, name) if key in words), None)


def label_of(table: type[BaseModel] | None, key: Key) -> str:
    if key.name in ASSET_KINDS:
        return ASSET_KINDS[key.name].label
    unit = next((end for end in _UNITS if key.name.endswith(f"_{end}")), "")
    plain = key.name if f"per_{unit}" in key.name else key.name.removesuffix(f"_{unit}")
    words = _listed(_NAMES, table, key.name) or plain.replace("_", " ")
    for short, long in (("kwh", "kWh"), ("kw", "kW"), ("co2", "CO₂"), ("soc", "charge"), ("pv", "PV")):
        words = " ".join(long if word == short else word for word in words.split())
    return words[:1].upper() + words[1:]


def unit_of(table: type[BaseModel] | None, key: Key, currency: str, size: str) -> str:
    """`size` is the unit by which costs go in this place."""
    if (own := _listed(_OWN_UNITS, table, key.name)) is not None:
        return own.format(currency, size=size).strip()
    ends = (end for end in _UNITS if f"_{key.name}".endswith(f"_{end}") and f"per_{end}" not in key.name)
    return _UNITS.get(next(ends, ""), "share, 0.1 is 10 %" * key.is_share)


def example_of(table: type[BaseModel] | None, key: Key) -> str:
    return _listed(_OWN_EXAMPLES, table, key.name) or _EXAMPLES.get(key.name, "") * (str in key.forms)


def common_keys(table: type[BaseModel], keys: dict[str, Key]) -> list[str]:
    """In their order. A plugin's own keys are all among them."""
    listed = next((_COMMON[each.__name__].split() for each in table.__mro__ if each.__name__ in _COMMON), None)
    ours = next(each for each in table.__mro__ if each.__module__.startswith(("tieline.", "pydantic.")))
    added = [name for name in table.model_fields if name not in ours.model_fields]
    required = [name for name, key in keys.items() if key.required]
    return list(dict.fromkeys([*(listed or keys), *added, *required]))
