<?xml version="1.0"?>
<!-- Two hands, each on three slides and a wrist, and a finger that no task drives. -->
<robot name="gantries" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:macro name="axis" params="name parent type xyz most">
    <joint name="${name}" type="${type}">
      <parent link="${parent}"/>
      <child link="${name}_link"/>
      <axis xyz="${xyz}"/>
      <limit lower="${-most}" upper="${most}" velocity="1.5" effort="100"/>
    </joint>
  </xacro:macro>

  <xacro:macro name="gantry" params="side">
    <xacro:axis name="${side}_x" parent="frame" type="prismatic" xyz="1 0 0" most="0.5"/>
    <xacro:axis name="${side}_y" parent="${side}_x_link" type="prismatic" xyz="0 1 0" most="0.5"/>
    <xacro:axis name="${side}_z" parent="${side}_y_link" type="prismatic" xyz="0 0 1" most="0.5"/>
    <xacro:axis name="${side}_yaw" parent="${side}_z_link" type="revolute" xyz="0 0 1" most="1"/>
    <xacro:axis name="${side}_pitch" parent="${side}_yaw_link" type="revolute" xyz="0 1 0" most="1"/>
    <xacro:axis name="${side}_roll" parent="${side}_pitch_link" type="revolute" xyz="1 0 0" most="1"/>
    <link name="${side}_x_link"/>
    <link name="${side}_y_link"/>
    <link name="${side}_z_link"/>
    <link name="${side}_yaw_link"/>
    <link name="${side}_pitch_link"/>
    <link name="${side}_roll_link">
      <collision><geometry><sphere radius="0.012"/></geometry></collision>
    </link>
  </xacro:macro>

  <link name="frame"/>
  <xacro:gantry side="left"/>
  <xacro:gantry side="right"/>
  <xacro:axis name="finger" parent="left_roll_link" type="prismatic" xyz="1 0 0" most="0.2"/>
  <link name="finger_link"/>
</robot>
