"""The paper's three figures as studies, their stored results, and the paper's claims."""
