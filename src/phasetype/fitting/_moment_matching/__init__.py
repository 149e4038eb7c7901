"""The moment matchers, a file for each paper (docs/methods.md).

Each takes the mean and the normalised moments n2 = m2 / m1^2 and n3 = m3 / (m1 m2), which some
distribution has, and returns a model and its warnings. They work with the mean 1, in the decimal
context of their caller, and on c_k = m_k / k!, whose series multiply when variables add.
"""
