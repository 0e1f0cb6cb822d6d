"""The simple rules that papers compare with. They run only when named."""
