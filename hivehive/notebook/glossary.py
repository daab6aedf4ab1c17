"""The glossary that a new station starts with, in English and German."""

from typing import NamedTuple


class Term(NamedTuple):
    title: str
    kind: str
    definition: str
    aliases: tuple[str, ...] = ()
    plug: str | None = None


class Glossary(NamedTuple):
    name: str
    language: str
    description: str
    terms: tuple[Term, ...]


_ENGLISH = (
    Term(
        "Masked bees",
        "bee group",
        "They take the narrowest holes, roughly **2–4 mm**, and close them with a flat, clear "
        "film.",
        ("Hylaeus", "Yellow-faced bees"),
    ),
    Term(
        "Resin bees",
        "bee group",
        "They nest in holes of **3–5 mm** and seal them with shiny resin set with grit.",
        ("Heriades",),
    ),
    Term(
        "Viper's bugloss mason bee",
        "bee group",
        "It nests in holes of **4–6 mm**. Its mud plug has a top coat of wood fibres.",
        ("Osmia adunca", "Hoplitis adunca"),
    ),
    Term(
        "Small mason bees",
        "bee group",
        "Several kinds that nest in holes of **5–6 mm** and close them with chewed leaves.",
        ("Osmia",),
    ),
    Term(
        "Red mason bee",
        "bee group",
        "It nests in holes of **5–8 mm** behind a rough plug of mud. The young are grown by "
        "autumn but stay inside until spring.",
        ("Osmia bicornis",),
    ),
    Term(
        "European orchard bee",
        "bee group",
        "It takes wide holes, **6–11 mm**, and leaves a smoother mud plug than the red mason bee.",
        ("Osmia cornuta", "Horned mason bee"),
    ),
    Term(
        "Leafcutter bees",
        "bee group",
        "They stop up holes of roughly **5–9 mm** with round pieces of leaf. Some raise a second "
        "brood in the same summer.",
        ("Megachile",),
    ),
    Term(
        "Mud plug",
        "plug",
        "Dried earth, rough or smooth. It suggests a mason bee, but wasps close holes too.",
        plug="mud",
    ),
    Term(
        "Resin plug",
        "plug",
        "A glossy seal, often studded with tiny stones. In a narrow hole it suggests a resin bee.",
        plug="resin",
    ),
    Term(
        "Leaf-pulp plug",
        "plug",
        "Chewed leaves, the work of small mason bees. It starts green and ages to brown or black, "
        "when it is easily taken for an empty hole.",
        plug="pulp",
    ),
    Term(
        "Leaf-disc plug",
        "plug",
        "Cut rounds of leaf, at times under a layer of mud. It suggests a leafcutter bee.",
        plug="leaf",
    ),
    Term(
        "Film plug",
        "plug",
        "The thin, see-through seal of a masked bee. In a photo the hole may look open.",
        plug="film",
    ),
    Term(
        "Sealed",
        "nest",
        "The entrance is plugged. A bee fills a hole from the back, so one that is still open "
        "may already hold brood.",
    ),
    Term(
        "Opened",
        "nest",
        "A plug has gone. The young may have left, for mason bees some 10–11 months after "
        "sealing, or a bird or parasite broke in; a camera cannot tell which.",
        plug="opened",
    ),
)

_GERMAN = (
    Term(
        "Maskenbienen",
        "Bienengruppe",
        "Sie beziehen die engsten Gänge, etwa **2–4 mm**, und verschließen sie mit einem flachen, "
        "klaren Häutchen.",
        ("Hylaeus",),
    ),
    Term(
        "Löcherbienen",
        "Bienengruppe",
        "Sie nisten in Gängen von **3–5 mm** und versiegeln sie mit glänzendem Harz und Steinchen.",
        ("Heriades", "Harzbienen"),
    ),
    Term(
        "Natternkopf-Mauerbiene",
        "Bienengruppe",
        "Sie nistet in Gängen von **4–6 mm**. Ihr Lehmverschluss ist außen mit Holzfasern belegt.",
        ("Osmia adunca", "Hoplitis adunca"),
    ),
    Term(
        "Kleine Mauerbienen",
        "Bienengruppe",
        "Mehrere Arten, die in Gängen von **5–6 mm** nisten und sie mit zerkauten Blättern "
        "verschließen.",
        ("Osmia",),
    ),
    Term(
        "Rostrote Mauerbiene",
        "Bienengruppe",
        "Sie nistet in Gängen von **5–8 mm** hinter einem rauen Lehmverschluss. Der Nachwuchs ist "
        "im Herbst fertig entwickelt, bleibt aber bis zum Frühling im Nest.",
        ("Osmia bicornis", "Rote Mauerbiene"),
    ),
    Term(
        "Gehörnte Mauerbiene",
        "Bienengruppe",
        "Sie bezieht weite Gänge, **6–11 mm**; ihr Lehmverschluss ist glatter als der der "
        "Rostroten Mauerbiene.",
        ("Osmia cornuta",),
    ),
    Term(
        "Blattschneiderbienen",
        "Bienengruppe",
        "Sie verschließen Gänge von etwa **5–9 mm** mit runden Blattstücken. Manche ziehen im "
        "selben Sommer eine zweite Brut auf.",
        ("Megachile",),
    ),
    Term(
        "Lehmverschluss",
        "Verschluss",
        "Getrocknete Erde, rau oder glatt. Er deutet auf eine Mauerbiene hin, doch auch Wespen "
        "verschließen Gänge.",
        plug="mud",
    ),
    Term(
        "Harzverschluss",
        "Verschluss",
        "Ein glänzendes Siegel, oft mit Steinchen besetzt. In einem engen Gang deutet es auf eine "
        "Löcherbiene hin.",
        plug="resin",
    ),
    Term(
        "Pflanzenmörtel",
        "Verschluss",
        "Zerkaute Blätter, das Werk kleiner Mauerbienen. Erst grün, später braun oder schwarz und "
        "dann leicht mit einem leeren Gang zu verwechseln.",
        plug="pulp",
    ),
    Term(
        "Blattverschluss",
        "Verschluss",
        "Rund geschnittene Blattstücke, manchmal unter einer Lehmschicht. Er deutet auf eine "
        "Blattschneiderbiene hin.",
        plug="leaf",
    ),
    Term(
        "Häutchen",
        "Verschluss",
        "Das dünne, durchsichtige Siegel einer Maskenbiene. Auf einem Foto kann der Gang offen "
        "wirken.",
        plug="film",
    ),
    Term(
        "Verschlossen",
        "Nest",
        "Der Eingang ist zu. Eine Biene füllt den Gang von hinten, darum kann auch ein offener "
        "schon Brut enthalten.",
    ),
    Term(
        "Geöffnet",
        "Nest",
        "Ein Verschluss fehlt. Der Nachwuchs kann ausgeflogen sein, bei Mauerbienen nach etwa "
        "10–11 Monaten, oder ein Vogel oder Parasit ist eingedrungen; eine Kamera sieht den "
        "Unterschied nicht.",
        plug="opened",
    ),
)

GLOSSARIES = (
    Glossary(
        "Wild bees",
        "en",
        "Who nests in a bee hotel. Hole sizes overlap, so they only hint at a group.",
        _ENGLISH,
    ),
    Glossary(
        "Wildbienen",
        "de",
        "Wer in einer Nisthilfe nistet. Gangweiten überschneiden sich und sind nur ein Hinweis.",
        _GERMAN,
    ),
)
