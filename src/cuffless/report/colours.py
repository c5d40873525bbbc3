"""The colours of every plot. They stand apart so that the review page need not import matplotlib."""

# Okabe and Ito's colours, which colour-blind readers can tell apart. Shape or dash repeats each distinction.
BLUE, ORANGE, SKY, GREEN, VERMILION, PURPLE = "#0072B2", "#E69F00", "#56B4E9", "#009E73", "#D55E00", "#CC79A7"
INK, GREY, PALE = "#1f2933", "#737d87", "#e4e7eb"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, GREY, INK)
