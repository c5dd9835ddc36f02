<?xml version="1.0"?>
<!-- A KUKA LBR Med 7 R800 as capsules. The lengths and widths are those of the collision meshes in
     lbr-stack/lbr_fri_ros2_stack at 218d723. -->
<robot name="lbr_med7">
  <link name="link_0">
    <collision><origin xyz="0 0 0.07375"/><geometry><cylinder radius="0.126" length="0.1475"/></geometry></collision>
  </link>
  <joint name="A1" type="continuous"><parent link="link_0"/><child link="link_1"/><origin xyz="0 0 0.1475"/><axis xyz="0 0 1"/></joint>
  <link name="link_1">
    <collision><origin xyz="0 0 0.09625"/><geometry><capsule radius="0.068" length="0.1925"/></geometry></collision>
    <collision><origin xyz="0 0 0.1925" rpy="1.5708 0 0"/><geometry><capsule radius="0.068" length="0.094"/></geometry></collision>
  </link>
  <joint name="A2" type="continuous"><parent link="link_1"/><child link="link_2"/><origin xyz="0 0 0.1925"/><axis xyz="0 1 0"/></joint>
  <link name="link_2">
    <collision><origin xyz="0 0 0.10375"/><geometry><capsule radius="0.068" length="0.2075"/></geometry></collision>
  </link>
  <joint name="A3" type="continuous"><parent link="link_2"/><child link="link_3"/><origin xyz="0 0 0.2075"/><axis xyz="0 0 1"/></joint>
  <link name="link_3">
    <collision><origin xyz="0 0 0.09625"/><geometry><capsule radius="0.068" length="0.1925"/></geometry></collision>
    <collision><origin xyz="0 0 0.1925" rpy="1.5708 0 0"/><geometry><capsule radius="0.068" length="0.094"/></geometry></collision>
  </link>
  <joint name="A4" type="continuous"><parent link="link_3"/><child link="link_4"/><origin xyz="0 0 0.1925"/><axis xyz="0 -1 0"/></joint>
  <link name="link_4">
    <collision><origin xyz="0 0 0.10375"/><geometry><capsule radius="0.068" length="0.2075"/></geometry></collision>
  </link>
  <joint name="A5" type="continuous"><parent link="link_4"/><child link="link_5"/><origin xyz="0 0 0.2075"/><axis xyz="0 0 1"/></joint>
  <link name="link_5">
    <collision><origin xyz="0 0 0.09625"/><geometry><capsule radius="0.068" length="0.1925"/></geometry></collision>
    <collision><origin xyz="0 0 0.1925" rpy="1.5708 0 0"/><geometry><capsule radius="0.068" length="0.062"/></geometry></collision>
  </link>
  <joint name="A6" type="continuous"><parent link="link_5"/><child link="link_6"/><origin xyz="0 0 0.1925"/><axis xyz="0 1 0"/></joint>
  <link name="link_6">
    <collision><origin xyz="0 0 0.0455"/><geometry><capsule radius="0.068" length="0.091"/></geometry></collision>
  </link>
  <joint name="A7" type="continuous"><parent link="link_6"/><child link="link_7"/><origin xyz="0 0 0.091"/><axis xyz="0 0 1"/></joint>
  <link name="link_7">
    <collision><origin xyz="0 0 0.0175"/><geometry><cylinder radius="0.051" length="0.035"/></geometry></collision>
  </link>
</robot>
