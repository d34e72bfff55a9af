"""Sizes beyond which an input is refused at once, so that a wrong file cannot stall the job."""

FILE_BYTES = 2 * 2**30
HISTORY_BYTES = 64 * 2**30  # only the days that are needed are kept in memory
CONFIG_BYTES = 32 * 2**20
WORKBOOK_BYTES = 512 * 2**20  # unpacked
WORKBOOK_CELLS = 20_000_000  # in the rectangle up to the last cell of a sheet
JSON_BYTES = 512 * 2**20
XML_BYTES = 64 * 2**20
REPLY_BYTES = 32 * 2**20  # the longest range of any provider is about 4 MiB
YAML_DEPTH = 20
YAML_VALUES = 5_000_000  # with every alias expanded
YAML_ALIASED_VALUES = 1_000_000
PROSUMERS = 1_000_000
NAME_LENGTH = 200
SLOTS = 200_000
PROSUMER_SLOTS = 200_000_000
MAGNITUDE = 1e9  # of a power in MW or a price per MWh
