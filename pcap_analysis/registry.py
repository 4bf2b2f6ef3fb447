"""Names from IANA's PCEP registry, for what the layer does not take apart."""


def _numbered(text: str) -> dict[int, str]:
    return {int(number): name for number, name in (each.strip().split(" ", 1) for each in text.split(","))}


OBJECTS = _numbered(
    """4 EndPointsGeneralized, 5 BandwidthGeneralized, 19 Monitoring, 20 PccRequestId, 22 ClassType,
    24 GlobalConstraints, 25 PceId, 26 ProcessingTime, 27 Overload, 28 UnreachDestination, 29 SERO, 30 SRRO,
    31 BranchNodes, 35 BandwidthUtilization, 36 InterLayer, 37 SwitchLayer, 38 RequestedAdaptation,
    39 ServerIndication, 40 Association, 41 SourceToLeaves, 42 WavelengthAssignment, 43 FlowSpec,
    44 CentralControlInstruction"""
)
TLVS = _numbered(
    """5 Order, 6 P2mpCapable, 7 VendorInformation, 8 WavelengthSelection, 9 WavelengthRestriction,
    10 WavelengthAllocation, 11 OpticalInterfaceClasses, 12 ClientSignal, 13 HpceCapability, 14 DomainId, 15 HpceFlag,
    18 Ipv4LspIdentifiers, 19 Ipv6LspIdentifiers, 20 LspErrorCode, 21 RsvpErrorSpec, 23 LspDbVersion,
    24 SpeakerEntityId, 26 SrCapability, 27 Srv6Capability, 29 AssociationRange, 30 GlobalAssociationSource,
    31 ExtendedAssociationId, 32 P2mpIpv4LspIdentifiers, 33 P2mpIpv6LspIdentifiers, 34 PathSetupTypeCapability,
    35 AssociationTypes, 36 AutoBandwidthCapability, 37 AutoBandwidthAttributes, 38 PathProtectionAssociation,
    39 Ipv4Address, 40 Ipv6Address, 41 UnnumberedEndpoint, 42 LabelRequest, 43 LabelSet, 44 ProtectionAttribute,
    45 GmplsCapability, 46 DisjointnessConfiguration, 47 DisjointnessStatus, 48 PolicyParameters,
    49 ScheduledLsp, 50 PeriodicLsp, 51 FlowSpecCapability, 52 FlowFilter, 53 L2FlowFilter,
    54 BidirectionalAssociation, 55 PathBinding, 56 SrPolicyName, 57 SrCandidatePathId, 58 SrCandidatePathName,
    59 SrCandidatePathPreference"""
)
SUBOBJECTS = _numbered("3 Label, 6 OspfArea, 7 IsisArea, 33 ExplicitExclusion, 34 RiskGroup, 40 Srv6Segment")
ERRORS = _numbered(
    """1 session establishment failed, 2 capability not supported, 3 unknown object, 4 object not supported,
    5 policy violation, 6 mandatory object missing, 7 synchronised request missing, 8 unknown request,
    9 second session, 10 invalid object, 11 unknown EXRS subobject, 12 DiffServ-aware TE error, 13 BRPC failed,
    15 global optimisation error, 16 P2MP capability error, 17 P2MP end points error, 18 P2MP fragmentation error,
    19 invalid operation, 20 state synchronisation error, 21 invalid path set-up type, 23 bad parameter value,
    24 instantiation error, 25 StartTLS failed, 26 association error, 27 WSON RWA error, 28 H-PCE error,
    29 path computation failure, 30 FlowSpec error, 31 PCECC failure, 32 binding label failure"""
)
CLOSE_REASONS = _numbered(
    "1 no reason given, 2 the dead timer ran out, 3 a malformed message, 4 unknown requests, 5 unknown messages"
)
