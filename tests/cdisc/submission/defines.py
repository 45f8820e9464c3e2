"""Reading define.xml in tests, without the toolkit's own reader."""

from functools import cache

import xmlschema
from lxml import etree

from metadata.standards import define_file

NAMESPACES = {
    "o": "http://www.cdisc.org/ns/odm/v1.3",
    "def": "http://www.cdisc.org/ns/def/v2.1",
    "arm": "http://www.cdisc.org/ns/arm/v1.0",
    "xlink": "http://www.w3.org/1999/xlink",
}
_ITEM = "{" + NAMESPACES["def"] + "}ItemOID"


@cache
def _schema():
    return xmlschema.XMLSchema(define_file("validate/schema/cdisc-arm-1.0/arm1-0-0.xsd"))


class Read:
    """Valid by another schema library than the product's, and with every reference defined."""

    def __init__(self, xml):
        self.root = etree.fromstring(xml)
        assert [error.reason for error in _schema().iter_errors(self.root)] == []
        defined = self("//@OID | //@ID")
        used = self("//@*[(contains(name(), 'OID') or contains(name(), 'ID')) and name() != 'OID' and name() != 'ID']")
        assert len(defined) == len(set(defined))
        assert {oid for oid in used if oid.attrname != "FileOID"} <= set(defined)

    def __call__(self, path):
        return self.root.xpath(path, namespaces=NAMESPACES)

    def text(self, path):
        return self(f"string({path}//o:TranslatedText)")

    def method(self, variable):
        path = f"//o:MethodDef[@OID = //o:ItemRef[@ItemOID = 'IT.{variable}']/@MethodOID]"
        return self.text(path), self(f"string({path}/o:FormalExpression)")

    def clauses(self, path):
        """Each where clause that is referred to under a path, as text."""
        return [
            " and ".join(
                f"{check.get(_ITEM)[3:]} {check.get('Comparator')} {[value.text or '' for value in check]}"
                for check in self(f"//def:WhereClauseDef[@OID = '{oid}']/o:RangeCheck")
            )
            for oid in self(f"{path}//@WhereClauseOID")
        ]
