//! Libraries for the neuroscience of working memory.
