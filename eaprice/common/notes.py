"""What reading the inputs has to tell the user, besides the numbers."""

from dataclasses import dataclass, field


@dataclass
class Reading:
    """How one file was understood, in words."""

    role: str
    file: str
    format: str
    columns: str
    zone: str = ""
    unit: str = ""
    unit_assumed: bool = False  # neither the file nor a source key names it
    step: str = ""
    span: str = ""
    remarks: list[str] = field(default_factory=list)

    def remark(self, text: str) -> None:
        if text not in self.remarks:
            self.remarks.append(text)


@dataclass
class Notes:
    warnings: list[str] = field(default_factory=list)
    readings: list[Reading] = field(default_factory=list)
    digests: dict[str, str] = field(default_factory=dict)  # SHA-256 by path

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)
