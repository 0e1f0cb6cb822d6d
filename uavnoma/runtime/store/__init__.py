"""The one durable store: computed results, saved items and visitors' drafts."""

from uavnoma.runtime.store.database import StoreError
from uavnoma.runtime.store.saved import SavedEntry, SavedItem, new_id
from uavnoma.runtime.store.store import Store

__all__ = ["SavedEntry", "SavedItem", "Store", "StoreError", "new_id"]
