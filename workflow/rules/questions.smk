# The paper's open questions.
