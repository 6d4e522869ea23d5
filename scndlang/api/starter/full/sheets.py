"""The columns of each sheet, with their notes and lists, and the rows of a synthetic maker of bicycles."""

from typing import Any, NamedTuple

SITES = "=Sites!$A$2:$A$20000"
TIERS = "=Tiers!$A$2:$A$100"
PRODUCTS = "=Products!$A$2:$A$5000"
_: Any = None  # a blank cell


class Column(NamedTuple):
    """A column. `kind` is text, amount, count, degrees, share, change or any."""

    header: str
    kind: str
    note: str
    is_needed: bool = False
    choices: str | list[str] | None = None  # a range of cells, or the words themselves


class Sheet(NamedTuple):
    """A sheet, what the first one says of it, and its example."""

    name: str
    purpose: str
    columns: list[Column]
    rows: list[tuple[Any, ...]]
    is_needed: bool = False


def _site(header: str = "Site", note: str = "A site from the sheet Sites.") -> Column:
    return Column(header, "text", note, True, SITES)


def _product(header: str = "Product", note: str = "A product from the sheet Products.") -> Column:
    return Column(header, "text", note, True, PRODUCTS)


MODE = Column("Mode", "text", "Such as rail or air, where there are several ways to ship. May be blank.")
SOME_PRODUCT = Column("Product", "text", "Only this product. Blank: all products.", choices=PRODUCTS)
COVERED = [
    Column(
        "Site", "text", "Only this site. The row covers the sites that fit all of Site, Tier and Region.", False, SITES
    ),
    Column("Tier", "text", "Only the sites of this tier. Blank: any tier.", choices=TIERS),
    Column("Region", "text", "Only the sites with this Region on the sheet Sites, customers too. Blank: anywhere."),
]
LOST = Column("Capacity lost", "share", "100% shuts the sites. Less than that acts only on sites that have a capacity.")
CHANGES = [
    LOST,
    Column("Demand change", "change", "Of the demand at these sites: 20% is a fifth more, and -20% a fifth less."),
    Column("Unit cost change", "change", "Of the cost of buying or making at these sites: 20% is a fifth more."),
]
SETTINGS = [
    ("Title", "Bicycles in Europe", "Heads the report."),
    ("Unit of money", "€", "A label. Nothing is converted."),
    ("Unit of goods", "units", "A label."),
    ("Demand factor", 1, "Multiplies all demand."),
    ("Freight factor", 1, "Multiplies all costs on Rates and Lanes."),
    ("Caution", 0, "From 0 to 1. At 0 the design is for the mean cost, and at 1 for the costliest tenth of the years."),
    ("Most scenarios", 64, "Where the risks combine in more ways, a balanced sample of about this size is solved."),
]
SHEETS = [
    Sheet(
        "Settings",
        "Labels, and figures that hold for everything.",
        [
            Column("Setting", "text", "Change the values, not the names.", True, [row[0] for row in SETTINGS]),
            Column("Value", "any", "Blank: no label, factors of 1, no caution, and 64 scenarios."),
            Column("Meaning", "text", "For you. It is not read."),
        ],
        SETTINGS,
    ),
    Sheet(
        "Tiers",
        "Your kinds of site, as many as you have, and limits on how many are open.",
        [
            Column("Tier", "text", "Any name. It fills the lists on the other sheets.", True),
            Column("Fewest open", "count", "At least so many sites of this tier are open. Blank: no limit."),
            Column("Most open", "count", "At most so many sites of this tier are open. Blank: no limit."),
            Column("Most sources", "count", "Each site is served over at most so many lanes, whatever happens."),
        ],
        [("Supplier",), ("Plant",), ("Depot", _, 3), ("Customer",)],
    ),
    Sheet(
        "Sites",
        "Every supplier, plant, depot and customer: those that you have, and those that you could have.",
        [
            Column("Site", "text", "A name that no other site has.", True),
            Column("Tier", "text", "A tier from the sheet Tiers.", True, TIERS),
            Column("Region", "text", "Any name, by which a risk, a threat or a case covers several sites."),
            Column("Lat", "degrees", "Degrees, negative in the south. Needed for rates by distance."),
            Column("Lon", "degrees", "Degrees, negative in the west. The command locate finds both from the city."),
            Column("Capacity", "amount", "The most units that pass through, not counting inputs. Blank: no limit."),
            Column("Fixed cost", "amount", "Paid if open, which the solver then decides. Blank: always open."),
            Column("Closing cost", "amount", "Paid if the site is not open. Only for sites that you have today."),
            Column("Handling cost", "amount", "For each unit that passes through, not counting inputs."),
            Column("Most expansion", "amount", "The most capacity that can be added. Blank: none."),
            Column("Expansion cost", "amount", "For each unit of capacity that is added."),
        ],
        [
            ("Porto frames", "Supplier", "South", 41.15, -8.61),
            ("Wrocław cells", "Supplier", "North", 51.11, 17.03),
            ("Turin cells", "Supplier", "South", 45.07, 7.69, _, 30_000),
            ("Poznań plant", "Plant", "North", 52.41, 16.93, 32_000, _, _, _, 8_000, 25),
            ("Kassel depot", "Depot", "North", 51.31, 9.50, 24_000, 210_000, 40_000, 4),
            ("Tours depot", "Depot", "South", 47.39, 0.69, 20_000, 240_000, 40_000, 5),
            ("Verona depot", "Depot", "South", 45.44, 10.99, _, _, _, 4),
            ("Liège depot", "Depot", "North", 50.63, 5.57, _, _, _, 4),
            ("Hamburg", "Customer", "North", 53.55, 9.99),
            ("Amsterdam", "Customer", "North", 52.37, 4.89),
            ("Munich", "Customer", "North", 48.14, 11.58),
            ("Paris", "Customer", "South", 48.85, 2.35),
            ("Milan", "Customer", "South", 45.46, 9.19),
        ],
        True,
    ),
    Sheet(
        "Options",
        "Sizes in which a site could be built or rented. The solver chooses one of them, or none.",
        [
            _site(note="With no Capacity on Sites, it is closed without an option. With one, the option adds to it."),
            Column("Option", "text", "Any name, such as Small.", True),
            Column("Capacity", "amount", "The most units that pass through. Blank: no limit."),
            Column("Fixed cost", "amount", "Paid if this option is chosen.", True),
        ],
        [
            ("Verona depot", "Small", 10_000, 110_000),
            ("Verona depot", "Large", 20_000, 170_000),
            ("Liège depot", "Small", 10_000, 120_000),
            ("Liège depot", "Large", 20_000, 190_000),
        ],
    ),
    Sheet(
        "Products",
        "All that moves: finished goods, parts and materials.",
        [
            Column("Product", "text", "A name that no other product has.", True),
            Column("Weight", "amount", "Of one unit, in the measure that freight is paid by, such as kg. Blank: 1."),
            Column("Lost sale cost", "amount", "For each unit not delivered. Blank: all must be, whatever happens."),
        ],
        [("City bike", 16, 500), ("E-bike", 25, 1_400), ("Frame", 3), ("Battery", 4)],
        True,
    ),
    Sheet(
        "Recipes",
        "What each product is made of, to any depth.",
        [
            _product(note="What is made. It has a row for each input."),
            _product("Input", "What is used up where the product is made. It is on the sheet Products too."),
            Column("Quantity", "amount", "Units of the input in one unit of the product.", True),
        ],
        [("City bike", "Frame", 1), ("E-bike", "Frame", 1), ("E-bike", "Battery", 1)],
    ),
    Sheet(
        "Supply",
        "Where each product can be bought or made.",
        [
            _site(),
            _product(),
            Column("How", "text", "To make it uses up its recipe here. To buy it does not.", True, ["buy", "make"]),
            Column("Unit cost", "amount", "For each unit, without its inputs.", True),
            Column("Capacity", "amount", "The most units of this product at this site. Blank: no limit of its own."),
        ],
        [
            ("Porto frames", "Frame", "buy", 48),
            ("Wrocław cells", "Battery", "buy", 190, 16_000),
            ("Turin cells", "Battery", "buy", 215),
            ("Poznań plant", "City bike", "make", 95),
            ("Poznań plant", "E-bike", "make", 240),
        ],
        True,
    ),
    Sheet(
        "Demand",
        "Who wants how much of what.",
        [
            _site(),
            _product(),
            Column("Quantity", "amount", "Units wanted in a normal year.", True),
            Column("Lost sale cost", "amount", "For each unit not delivered here. Blank: as on the sheet Products."),
        ],
        [
            ("Hamburg", "City bike", 4_000),
            ("Hamburg", "E-bike", 2_500),
            ("Amsterdam", "City bike", 5_000),
            ("Amsterdam", "E-bike", 3_500, 1_600),
            ("Munich", "E-bike", 4_000),
            ("Paris", "City bike", 4_500),
            ("Paris", "E-bike", 2_000),
            ("Milan", "City bike", 4_500),
        ],
        True,
    ),
    Sheet(
        "Rates",
        "Freight from every site of one tier to every site of another. Fill in this sheet, or Lanes, or both.",
        [
            Column("From", "text", "A tier.", True, TIERS),
            Column("To", "text", "A tier, which may be the same.", True, TIERS),
            MODE,
            Column("Cost per weight", "amount", "For one of Weight, such as a kg, whatever the distance."),
            Column("Cost per weight and km", "amount", "Added for each km, as the crow flies."),
            Column("Most km", "amount", "No lane is longer, as the crow flies. Blank: no limit."),
        ],
        [
            ("Supplier", "Plant", _, 0.1, 0.0004),
            ("Plant", "Depot", _, 0.1, 0.0005),
            ("Depot", "Customer", _, 0.3, 0.0025, 900),
        ],
    ),
    Sheet(
        "Lanes",
        "Freight between two sites. It replaces the rate of the same mode, or adds a lane.",
        [
            _site("From"),
            _site("To"),
            MODE,
            SOME_PRODUCT,
            Column("Cost per unit", "amount", "For each unit shipped."),
            Column("Cost per weight", "amount", "For one of Weight, such as a kg. The two costs are added."),
            Column("Capacity", "amount", "The most units of what this row covers. Blank: no limit."),
        ],
        [("Poznań plant", "Verona depot", "rail", _, _, 0.35, 8_000), ("Kassel depot", "Hamburg", _, "E-bike", 19)],
    ),
    Sheet(
        "Risks",
        "What may happen, and how likely it is. Risks strike independently, and one design must serve in all.",
        [
            Column("Risk", "text", "Rows with the same name happen together.", True),
            Column("Probability", "share", "The chance in one year. Give it in the risk's first row.", True),
            *COVERED,
            SOME_PRODUCT,
            *CHANGES,
        ],
        [
            ("Fire at Wrocław", 0.04, "Wrocław cells", _, _, _, 1),
            ("Southern strike", 0.05, _, "Depot", "South", _, 1),
            ("E-bike boom", 0.2, _, _, _, "E-bike", _, 0.3),
            ("E-bike boom", _, _, _, _, "Battery", _, _, 0.1),
        ],
    ),
    Sheet(
        "Threats",
        "Losses whose probability nobody knows. They change the design only through the sheet Withstand.",
        [
            Column("Threat", "text", "Rows with the same name happen together.", True),
            *COVERED,
            LOST._replace(is_needed=True),
            Column("Each site alone", "text", "yes: each site's loss is a threat of its own.", False, ["yes", "no"]),
        ],
        [("Lost", _, "Depot", _, 1, "yes"), ("Cell export ban", "Wrocław cells", _, _, 1, "no")],
    ),
    Sheet(
        "Withstand",
        "How many of the threats the design must get through at once, and how well.",
        [
            Column("Threats at once", "count", "The design must get through any so many of the threats.", True),
            Column("Least demand met", "share", "Of all demand. That with no Lost sale cost is always met.", True),
        ],
        [(1, 0.9)],
    ),
    Sheet(
        "Cases",
        "What-ifs, to be solved and set side by side.",
        [
            Column("Case", "text", "Rows with the same name make one case.", True),
            *COVERED,
            SOME_PRODUCT,
            Column("Decision", "text", "These sites must be open, or closed.", choices=["open", "close"]),
            Column("Number open", "count", "Exactly so many of these sites are open, within the limits on Tiers."),
            *CHANGES,
            Column("Freight change", "change", "Of the cost of shipping from these sites: 20% is a fifth more."),
        ],
        [
            ("Fuel +30%", _, _, _, _, _, _, _, _, _, 0.3),
            ("South grows", _, _, "South", _, _, _, _, 0.4),
            ("Keep Tours", "Tours depot", _, _, _, "open"),
        ],
    ),
    Sheet(
        "Today",
        "The sites that are open today, to measure the proposal against.",
        [
            _site(note="Open today. Of the sites that the solver may close, those that are not listed are closed."),
            Column("Option", "text", "The option that it has, if it has any.", choices="=Options!$B$2:$B$5000"),
            Column("Expansion", "amount", "How much of Most expansion it has already. Blank: none."),
        ],
        [("Kassel depot",), ("Tours depot",)],
    ),
    Sheet(
        "History",
        "What was really shipped and paid. It tests the rates, and tells better routing from better sites.",
        [
            _site("From"),
            _site("To", "List all that this site received of the product, or none. What is not listed is planned."),
            MODE,
            _product(),
            Column("Quantity", "amount", "Units shipped. Rows add up.", True),
            Column("Paid", "amount", "The freight paid for this row in all. May be blank."),
        ],
        [
            ("Kassel depot", "Hamburg", _, "City bike", 4_000, 60_100),
            ("Kassel depot", "Hamburg", _, "E-bike", 2_500, 47_500),
            ("Kassel depot", "Amsterdam", _, "City bike", 3_000, 55_400),
            ("Tours depot", "Amsterdam", _, "City bike", 2_000, 61_000),
            ("Kassel depot", "Amsterdam", _, "E-bike", 3_500, 97_800),
            ("Kassel depot", "Munich", _, "E-bike", 4_000, 127_300),
            ("Tours depot", "Paris", _, "City bike", 4_500, 57_900),
            ("Tours depot", "Paris", _, "E-bike", 2_000, 41_200),
            ("Tours depot", "Milan", _, "City bike", 4_500, 143_600),
        ],
    ),
]
