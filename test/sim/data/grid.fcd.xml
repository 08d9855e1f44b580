<?xml version="1.0" encoding="UTF-8"?>

<!-- generated on 2026-12-21T05:37:03.255219+00:00 by Eclipse SUMO sumo 1.28.0
<sumoConfiguration xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/sumoConfiguration.xsd">

    <input>
        <net-file value="net.xml"/>
        <route-files value="r.xml"/>
    </input>

    <output>
        <fcd-output value="grid.fcd.xml"/>
    </output>

    <time>
        <end value="14"/>
        <step-length value="0.5"/>
    </time>

</sumoConfiguration>
-->

<fcd-export xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/fcd_file.xsd">
    <timestep time="0.00">
        <vehicle id="east.0" x="10.30" y="-1.60" angle="90.00" type="DEFAULT_VEHTYPE" speed="8.00" pos="5.10" lane="A0B0_1" slope="0.00"/>
    </timestep>
    <timestep time="0.50">
        <vehicle id="east.0" x="14.65" y="-1.60" angle="90.00" type="DEFAULT_VEHTYPE" speed="8.70" pos="9.45" lane="A0B0_1" slope="0.00"/>
    </timestep>
    <timestep time="1.00">
        <vehicle id="east.0" x="19.51" y="-1.60" angle="90.00" type="DEFAULT_VEHTYPE" speed="9.72" pos="14.31" lane="A0B0_1" slope="0.00"/>
        <person id="walker" x="5.20" y="-4.80" angle="90.00" type="DEFAULT_PEDTYPE" speed="0.00" pos="0.00" edge="A0B0" slope="0.00"/>
    </timestep>
    <timestep time="1.50">
        <vehicle id="east.0" x="24.78" y="-1.60" angle="90.00" type="DEFAULT_VEHTYPE" speed="10.54" pos="19.58" lane="A0B0_1" slope="0.00"/>
        <person id="walker" x="5.80" y="-4.80" angle="90.00" type="DEFAULT_PEDTYPE" speed="1.21" pos="0.60" edge="A0B0" slope="0.00"/>
    </timestep>
    <timestep time="2.00">
        <vehicle id="east.0" x="30.59" y="-1.60" angle="90.00" type="DEFAULT_VEHTYPE" speed="11.62" pos="25.39" lane="A0B0_1" slope="0.00"/>
        <vehicle id="west.0" x="59.70" y="1.60" angle="270.00" type="DEFAULT_VEHTYPE" speed="13.89" pos="5.10" lane="B0A0_1" slope="0.00"/>
        <person id="rider" x="59.70" y="1.60" angle="270.00" type="DEFAULT_PEDTYPE" speed="13.89" pos="5.10" edge="B0A0" slope="0.00"/>
        <person id="walker" x="6.44" y="-4.80" angle="90.00" type="DEFAULT_PEDTYPE" speed="1.26" pos="1.24" edge="A0B0" slope="0.00"/>
    </timestep>
    <timestep time="2.50">
        <vehicle id="east.0" x="36.99" y="-1.60" angle="90.00" type="DEFAULT_VEHTYPE" speed="12.81" pos="31.79" lane="A0B0_1" slope="0.00"/>
        <vehicle id="west.0" x="52.49" y="1.60" angle="270.00" type="DEFAULT_VEHTYPE" speed="14.43" pos="12.31" lane="B0A0_1" slope="0.00"/>
        <person id="rider" x="52.49" y="1.60" angle="270.00" type="DEFAULT_PEDTYPE" speed="14.43" pos="12.31" edge="B0A0" slope="0.00"/>
        <person id="walker" x="7.17" y="-4.80" angle="90.00" type="DEFAULT_PEDTYPE" speed="1.46" pos="1.97" edge="A0B0" slope="0.00"/>
    </timestep>
    <timestep time="3.00">
        <vehicle id="east.0" x="43.29" y="-1.60" angle="90.00" type="DEFAULT_VEHTYPE" speed="12.59" pos="38.09" lane="A0B0_1" slope="0.00"/>
        <vehicle id="west.0" x="44.99" y="1.60" angle="270.00" type="DEFAULT_VEHTYPE" speed="15.00" pos="19.81" lane="B0A0_1" slope="0.00"/>
        <person id="rider" x="44.99" y="1.60" angle="270.00" type="DEFAULT_PEDTYPE" speed="15.00" pos="19.81" edge="B0A0" slope="0.00"/>
        <person id="walker" x="7.83" y="-4.80" angle="90.00" type="DEFAULT_PEDTYPE" speed="1.33" pos="2.63" edge="A0B0" slope="0.00"/>
    </timestep>
    <timestep time="3.50">
        <vehicle id="east.0" x="49.51" y="-1.60" angle="90.00" type="DEFAULT_VEHTYPE" speed="12.44" pos="44.31" lane="A0B0_1" slope="0.00"/>
        <vehicle id="west.0" x="37.53" y="1.60" angle="270.00" type="DEFAULT_VEHTYPE" speed="14.91" pos="27.27" lane="B0A0_1" slope="0.00"/>
        <person id="rider" x="37.53" y="1.60" angle="270.00" type="DEFAULT_PEDTYPE" speed="14.91" pos="27.27" edge="B0A0" slope="0.00"/>
        <person id="walker" x="8.48" y="-4.80" angle="90.00" type="DEFAULT_PEDTYPE" speed="1.30" pos="3.28" edge="A0B0" slope="0.00"/>
    </timestep>
    <timestep time="4.00">
        <vehicle id="east.0" x="55.71" y="-1.60" angle="90.00" type="DEFAULT_VEHTYPE" speed="12.40" pos="50.51" lane="A0B0_1" slope="0.00"/>
        <vehicle id="east.1" x="10.30" y="-1.60" angle="90.00" type="DEFAULT_VEHTYPE" speed="8.00" pos="5.10" lane="A0B0_1" slope="0.00"/>
        <vehicle id="west.0" x="30.11" y="1.60" angle="270.00" type="DEFAULT_VEHTYPE" speed="14.84" pos="34.69" lane="B0A0_1" slope="0.00"/>
        <person id="rider" x="30.11" y="1.60" angle="270.00" type="DEFAULT_PEDTYPE" speed="14.84" pos="34.69" edge="B0A0" slope="0.00"/>
        <person id="walker" x="9.21" y="-4.80" angle="90.00" type="DEFAULT_PEDTYPE" speed="1.46" pos="4.01" edge="A0B0" slope="0.00"/>
    </timestep>
    <timestep time="4.50">
        <vehicle id="east.0" x="60.80" y="-1.60" angle="90.00" type="DEFAULT_VEHTYPE" speed="10.18" pos="55.60" lane="A0B0_1" slope="0.00"/>
        <vehicle id="east.1" x="14.87" y="-1.60" angle="90.00" type="DEFAULT_VEHTYPE" speed="9.13" pos="9.67" lane="A0B0_1" slope="0.00"/>
        <vehicle id="west.0" x="23.01" y="1.60" angle="270.00" type="DEFAULT_VEHTYPE" speed="14.20" pos="41.79" lane="B0A0_1" slope="0.00"/>
        <person id="rider" x="23.01" y="1.60" angle="270.00" type="DEFAULT_PEDTYPE" speed="14.20" pos="41.79" edge="B0A0" slope="0.00"/>
        <person id="walker" x="9.83" y="-4.80" angle="90.00" type="DEFAULT_PEDTYPE" speed="1.25" pos="4.63" edge="A0B0" slope="0.00"/>
    </timestep>
    <timestep time="5.00">
        <vehicle id="east.0" x="64.77" y="-1.60" angle="90.00" type="DEFAULT_VEHTYPE" speed="7.93" pos="59.57" lane="A0B0_1" slope="0.00"/>
        <vehicle id="east.1" x="19.93" y="-1.60" angle="90.00" type="DEFAULT_VEHTYPE" speed="10.13" pos="14.73" lane="A0B0_1" slope="0.00"/>
        <vehicle id="west.0" x="16.79" y="1.60" angle="270.00" type="DEFAULT_VEHTYPE" speed="12.43" pos="48.01" lane="B0A0_1" slope="0.00"/>
        <person id="rider" x="16.79" y="1.60" angle="270.00" type="DEFAULT_PEDTYPE" speed="12.43" pos="48.01" edge="B0A0" slope="0.00"/>
        <person id="walker" x="10.53" y="-4.80" angle="90.00" type="DEFAULT_PEDTYPE" speed="1.40" pos="5.33" edge="A0B0" slope="0.00"/>
    </timestep>
    <timestep time="5.50">
        <vehicle id="east.0" x="67.83" y="-1.13" angle="84.62" type="DEFAULT_VEHTYPE" speed="6.22" pos="3.07" lane=":B0_1_0" slope="0.00"/>
        <vehicle id="east.1" x="25.53" y="-1.60" angle="90.00" type="DEFAULT_VEHTYPE" speed="11.20" pos="20.33" lane="A0B0_1" slope="0.00"/>
        <vehicle id="west.0" x="11.70" y="1.60" angle="270.00" type="DEFAULT_VEHTYPE" speed="10.18" pos="53.10" lane="B0A0_1" slope="0.00"/>
        <person id="rider" x="11.70" y="1.60" angle="270.00" type="DEFAULT_PEDTYPE" speed="10.18" pos="53.10" edge="B0A0" slope="0.00"/>
        <person id="walker" x="11.19" y="-4.80" angle="90.00" type="DEFAULT_PEDTYPE" speed="1.31" pos="5.99" edge="A0B0" slope="0.00"/>
    </timestep>
    <timestep time="6.00">
        <vehicle id="east.0" x="70.22" y="0.64" angle="64.29" type="DEFAULT_VEHTYPE" speed="6.08" pos="6.11" lane=":B0_1_0" slope="0.00"/>
        <vehicle id="east.1" x="31.54" y="-1.60" angle="90.00" type="DEFAULT_VEHTYPE" speed="12.03" pos="26.34" lane="A0B0_1" slope="0.00"/>
        <vehicle id="west.0" x="7.74" y="1.60" angle="270.00" type="DEFAULT_VEHTYPE" speed="7.93" pos="57.06" lane="B0A0_1" slope="0.00"/>
        <person id="rider" x="7.74" y="1.60" angle="270.00" type="DEFAULT_PEDTYPE" speed="7.93" pos="57.06" edge="B0A0" slope="0.00"/>
        <person id="walker" x="11.82" y="-4.80" angle="90.00" type="DEFAULT_PEDTYPE" speed="1.25" pos="6.62" edge="A0B0" slope="0.00"/>
    </timestep>
    <timestep time="6.50">
        <vehicle id="east.0" x="71.38" y="3.69" angle="29.93" type="DEFAULT_VEHTYPE" speed="6.66" pos="9.44" lane=":B0_1_0" slope="0.00"/>
        <vehicle id="east.1" x="37.92" y="-1.60" angle="90.00" type="DEFAULT_VEHTYPE" speed="12.76" pos="32.72" lane="A0B0_1" slope="0.00"/>
        <vehicle id="west.0" x="4.90" y="1.64" angle="270.50" type="DEFAULT_VEHTYPE" speed="5.68" pos="0.30" lane=":A0_1_0" slope="0.00"/>
        <person id="rider" x="4.90" y="1.64" angle="270.50" type="DEFAULT_PEDTYPE" speed="5.68" pos="0.30" edge=":A0_1" slope="0.00"/>
        <person id="walker" x="12.55" y="-4.80" angle="90.00" type="DEFAULT_PEDTYPE" speed="1.47" pos="7.35" edge="A0B0" slope="0.00"/>
    </timestep>
    <timestep time="7.00">
        <vehicle id="east.0" x="71.60" y="6.90" angle="6.74" type="DEFAULT_VEHTYPE" speed="6.45" pos="1.70" lane="B0B1_1" slope="0.00"/>
        <vehicle id="east.1" x="44.72" y="-1.60" angle="90.00" type="DEFAULT_VEHTYPE" speed="13.60" pos="39.52" lane="A0B0_1" slope="0.00"/>
        <vehicle id="west.0" x="2.34" y="2.76" angle="284.02" type="DEFAULT_VEHTYPE" speed="5.81" pos="3.21" lane=":A0_1_0" slope="0.00"/>
        <person id="rider" x="2.34" y="2.76" angle="284.02" type="DEFAULT_PEDTYPE" speed="5.81" pos="3.21" edge=":A0_1" slope="0.00"/>
        <person id="walker" x="13.19" y="-4.80" angle="90.00" type="DEFAULT_PEDTYPE" speed="1.27" pos="7.99" edge="A0B0" slope="0.00"/>
    </timestep>
    <timestep time="7.50">
        <vehicle id="east.0" x="71.60" y="10.46" angle="0.00" type="DEFAULT_VEHTYPE" speed="7.13" pos="5.26" lane="B0B1_1" slope="0.00"/>
        <vehicle id="east.1" x="50.90" y="-1.60" angle="90.00" type="DEFAULT_VEHTYPE" speed="12.35" pos="45.70" lane="A0B0_1" slope="0.00"/>
        <vehicle id="west.0" x="1.60" y="5.40" angle="324.63" type="DEFAULT_VEHTYPE" speed="5.61" pos="0.20" lane="A0A1_1" slope="0.00"/>
        <person id="rider" x="1.60" y="5.40" angle="324.63" type="DEFAULT_PEDTYPE" speed="5.61" pos="0.20" edge="A0A1" slope="0.00"/>
        <person id="walker" x="13.86" y="-4.80" angle="90.00" type="DEFAULT_PEDTYPE" speed="1.33" pos="8.66" edge="A0B0" slope="0.00"/>
    </timestep>
    <timestep time="8.00">
        <vehicle id="east.0" x="71.60" y="14.40" angle="0.00" type="DEFAULT_VEHTYPE" speed="7.88" pos="9.20" lane="B0B1_1" slope="0.00"/>
        <vehicle id="east.1" x="56.73" y="-1.60" angle="90.00" type="DEFAULT_VEHTYPE" speed="11.68" pos="51.53" lane="A0B0_1" slope="0.00"/>
        <vehicle id="east.2" x="10.30" y="-1.60" angle="90.00" type="DEFAULT_VEHTYPE" speed="8.00" pos="5.10" lane="A0B0_1" slope="0.00"/>
        <vehicle id="west.0" x="1.60" y="8.84" angle="357.83" type="DEFAULT_VEHTYPE" speed="6.87" pos="3.64" lane="A0A1_1" slope="0.00"/>
        <person id="rider" x="1.60" y="8.84" angle="357.83" type="DEFAULT_PEDTYPE" speed="6.87" pos="3.64" edge="A0A1" slope="0.00"/>
        <person id="walker" x="14.53" y="-4.80" angle="90.00" type="DEFAULT_PEDTYPE" speed="1.34" pos="9.33" edge="A0B0" slope="0.00"/>
    </timestep>
    <timestep time="8.50">
        <vehicle id="east.0" x="71.60" y="18.71" angle="0.00" type="DEFAULT_VEHTYPE" speed="8.61" pos="13.51" lane="B0B1_1" slope="0.00"/>
        <vehicle id="east.1" x="61.47" y="-1.60" angle="90.00" type="DEFAULT_VEHTYPE" speed="9.47" pos="56.27" lane="A0B0_1" slope="0.00"/>
        <vehicle id="east.2" x="14.70" y="-1.60" angle="90.00" type="DEFAULT_VEHTYPE" speed="8.79" pos="9.50" lane="A0B0_1" slope="0.00"/>
        <vehicle id="west.0" x="1.60" y="12.81" angle="0.00" type="DEFAULT_VEHTYPE" speed="7.94" pos="7.61" lane="A0A1_1" slope="0.00"/>
        <person id="rider" x="1.60" y="12.81" angle="0.00" type="DEFAULT_PEDTYPE" speed="7.94" pos="7.61" edge="A0A1" slope="0.00"/>
        <person id="walker" x="15.18" y="-4.80" angle="90.00" type="DEFAULT_PEDTYPE" speed="1.31" pos="9.98" edge="A0B0" slope="0.00"/>
    </timestep>
    <timestep time="9.00">
        <vehicle id="east.0" x="71.60" y="23.65" angle="0.00" type="DEFAULT_VEHTYPE" speed="9.88" pos="18.45" lane="B0B1_1" slope="0.00"/>
        <vehicle id="east.1" x="65.07" y="-1.56" angle="89.55" type="DEFAULT_VEHTYPE" speed="7.22" pos="0.27" lane=":B0_1_0" slope="0.00"/>
        <vehicle id="east.2" x="19.48" y="-1.60" angle="90.00" type="DEFAULT_VEHTYPE" speed="9.57" pos="14.28" lane="A0B0_1" slope="0.00"/>
        <vehicle id="west.0" x="1.60" y="17.12" angle="0.00" type="DEFAULT_VEHTYPE" speed="8.63" pos="11.92" lane="A0A1_1" slope="0.00"/>
        <person id="rider" x="1.60" y="17.12" angle="0.00" type="DEFAULT_PEDTYPE" speed="8.63" pos="11.92" edge="A0A1" slope="0.00"/>
        <person id="walker" x="15.88" y="-4.80" angle="90.00" type="DEFAULT_PEDTYPE" speed="1.39" pos="10.68" edge="A0B0" slope="0.00"/>
    </timestep>
    <timestep time="9.50">
        <vehicle id="east.0" x="71.60" y="29.10" angle="0.00" type="DEFAULT_VEHTYPE" speed="10.91" pos="23.90" lane="B0B1_1" slope="0.00"/>
        <vehicle id="east.1" x="68.53" y="-0.72" angle="79.66" type="DEFAULT_VEHTYPE" speed="7.23" pos="3.89" lane=":B0_1_0" slope="0.00"/>
        <vehicle id="east.2" x="24.87" y="-1.60" angle="90.00" type="DEFAULT_VEHTYPE" speed="10.78" pos="19.67" lane="A0B0_1" slope="0.00"/>
        <vehicle id="west.0" x="1.60" y="22.03" angle="0.00" type="DEFAULT_VEHTYPE" speed="9.82" pos="16.83" lane="A0A1_1" slope="0.00"/>
        <person id="rider" x="1.60" y="22.03" angle="0.00" type="DEFAULT_PEDTYPE" speed="9.82" pos="16.83" edge="A0A1" slope="0.00"/>
        <person id="walker" x="16.60" y="-4.80" angle="90.00" type="DEFAULT_PEDTYPE" speed="1.45" pos="11.40" edge="A0B0" slope="0.00"/>
    </timestep>
    <timestep time="10.00">
        <vehicle id="east.0" x="71.60" y="35.16" angle="0.00" type="DEFAULT_VEHTYPE" speed="12.12" pos="29.96" lane="B0B1_1" slope="0.00"/>
        <vehicle id="east.1" x="70.88" y="1.75" angle="50.96" type="DEFAULT_VEHTYPE" speed="7.03" pos="7.41" lane=":B0_1_0" slope="0.00"/>
        <vehicle id="east.2" x="30.36" y="-1.60" angle="90.00" type="DEFAULT_VEHTYPE" speed="10.98" pos="25.16" lane="A0B0_1" slope="0.00"/>
        <vehicle id="west.0" x="1.60" y="27.33" angle="0.00" type="DEFAULT_VEHTYPE" speed="10.59" pos="22.13" lane="A0A1_1" slope="0.00"/>
        <person id="rider" x="1.60" y="27.33" angle="0.00" type="DEFAULT_PEDTYPE" speed="10.59" pos="22.13" edge="A0A1" slope="0.00"/>
        <person id="walker" x="17.21" y="-4.80" angle="90.00" type="DEFAULT_PEDTYPE" speed="1.21" pos="12.01" edge="A0B0" slope="0.00"/>
    </timestep>
    <timestep time="10.50">
        <vehicle id="east.0" x="71.60" y="41.65" angle="0.00" type="DEFAULT_VEHTYPE" speed="12.98" pos="36.45" lane="B0B1_1" slope="0.00"/>
        <vehicle id="east.1" x="71.60" y="5.25" angle="16.92" type="DEFAULT_VEHTYPE" speed="7.23" pos="0.05" lane="B0B1_1" slope="0.00"/>
        <vehicle id="east.2" x="35.94" y="-1.60" angle="90.00" type="DEFAULT_VEHTYPE" speed="11.16" pos="30.74" lane="A0B0_1" slope="0.00"/>
        <vehicle id="west.0" x="1.60" y="33.08" angle="0.00" type="DEFAULT_VEHTYPE" speed="11.49" pos="27.88" lane="A0A1_1" slope="0.00"/>
        <person id="rider" x="1.60" y="33.08" angle="0.00" type="DEFAULT_PEDTYPE" speed="11.49" pos="27.88" edge="A0A1" slope="0.00"/>
        <person id="walker" x="17.90" y="-4.80" angle="90.00" type="DEFAULT_PEDTYPE" speed="1.38" pos="12.70" edge="A0B0" slope="0.00"/>
    </timestep>
    <timestep time="11.00">
        <vehicle id="east.0" x="71.60" y="48.13" angle="0.00" type="DEFAULT_VEHTYPE" speed="12.95" pos="42.93" lane="B0B1_1" slope="0.00"/>
        <vehicle id="east.1" x="71.60" y="9.24" angle="1.58" type="DEFAULT_VEHTYPE" speed="7.98" pos="4.04" lane="B0B1_1" slope="0.00"/>
        <vehicle id="east.2" x="41.67" y="-1.60" angle="90.00" type="DEFAULT_VEHTYPE" speed="11.45" pos="36.47" lane="A0B0_1" slope="0.00"/>
        <vehicle id="west.0" x="1.60" y="39.32" angle="0.00" type="DEFAULT_VEHTYPE" speed="12.49" pos="34.12" lane="A0A1_1" slope="0.00"/>
        <person id="rider" x="1.60" y="39.32" angle="0.00" type="DEFAULT_PEDTYPE" speed="12.49" pos="34.12" edge="A0A1" slope="0.00"/>
        <person id="walker" x="18.53" y="-4.80" angle="90.00" type="DEFAULT_PEDTYPE" speed="1.27" pos="13.33" edge="A0B0" slope="0.00"/>
    </timestep>
    <timestep time="11.50">
        <vehicle id="east.0" x="71.60" y="54.51" angle="0.00" type="DEFAULT_VEHTYPE" speed="12.76" pos="49.31" lane="B0B1_1" slope="0.00"/>
        <vehicle id="east.1" x="71.60" y="13.77" angle="0.00" type="DEFAULT_VEHTYPE" speed="9.06" pos="8.57" lane="B0B1_1" slope="0.00"/>
        <vehicle id="east.2" x="47.28" y="-1.60" angle="90.00" type="DEFAULT_VEHTYPE" speed="11.22" pos="42.08" lane="A0B0_1" slope="0.00"/>
        <vehicle id="west.0" x="1.60" y="46.04" angle="0.00" type="DEFAULT_VEHTYPE" speed="13.43" pos="40.84" lane="A0A1_1" slope="0.00"/>
        <person id="rider" x="1.60" y="46.04" angle="0.00" type="DEFAULT_PEDTYPE" speed="13.43" pos="40.84" edge="A0A1" slope="0.00"/>
        <person id="walker" x="19.26" y="-4.80" angle="90.00" type="DEFAULT_PEDTYPE" speed="1.46" pos="14.06" edge="A0B0" slope="0.00"/>
    </timestep>
    <timestep time="12.00">
        <vehicle id="east.0" x="71.60" y="61.01" angle="0.00" type="DEFAULT_VEHTYPE" speed="13.01" pos="55.81" lane="B0B1_1" slope="0.00"/>
        <vehicle id="east.1" x="71.60" y="18.74" angle="0.00" type="DEFAULT_VEHTYPE" speed="9.95" pos="13.54" lane="B0B1_1" slope="0.00"/>
        <vehicle id="east.2" x="52.79" y="-1.60" angle="90.00" type="DEFAULT_VEHTYPE" speed="11.03" pos="47.59" lane="A0B0_1" slope="0.00"/>
        <vehicle id="west.0" x="1.60" y="53.31" angle="0.00" type="DEFAULT_VEHTYPE" speed="14.55" pos="48.11" lane="A0A1_1" slope="0.00"/>
        <person id="rider" x="1.60" y="53.31" angle="0.00" type="DEFAULT_PEDTYPE" speed="14.55" pos="48.11" edge="A0A1" slope="0.00"/>
        <person id="walker" x="19.92" y="-4.80" angle="90.00" type="DEFAULT_PEDTYPE" speed="1.32" pos="14.72" edge="A0B0" slope="0.00"/>
    </timestep>
    <timestep time="12.50">
        <vehicle id="east.1" x="71.60" y="24.23" angle="0.00" type="DEFAULT_VEHTYPE" speed="10.99" pos="19.03" lane="B0B1_1" slope="0.00"/>
        <vehicle id="east.2" x="57.88" y="-1.60" angle="90.00" type="DEFAULT_VEHTYPE" speed="10.17" pos="52.68" lane="A0B0_1" slope="0.00"/>
        <vehicle id="west.0" x="1.60" y="60.82" angle="0.00" type="DEFAULT_VEHTYPE" speed="15.00" pos="55.62" lane="A0A1_1" slope="0.00"/>
        <person id="rider" x="1.60" y="60.82" angle="0.00" type="DEFAULT_PEDTYPE" speed="15.00" pos="55.62" edge="A0A1" slope="0.00"/>
        <person id="walker" x="20.62" y="-4.80" angle="90.00" type="DEFAULT_PEDTYPE" speed="1.38" pos="15.42" edge="A0B0" slope="0.00"/>
    </timestep>
    <timestep time="13.00">
        <vehicle id="east.1" x="71.60" y="30.09" angle="0.00" type="DEFAULT_VEHTYPE" speed="11.70" pos="24.89" lane="B0B1_1" slope="0.00"/>
        <vehicle id="east.2" x="61.87" y="-1.60" angle="90.00" type="DEFAULT_VEHTYPE" speed="7.98" pos="56.67" lane="A0B0_1" slope="0.00"/>
        <person id="walker" x="21.26" y="-4.80" angle="90.00" type="DEFAULT_PEDTYPE" speed="1.29" pos="16.06" edge="A0B0" slope="0.00"/>
    </timestep>
    <timestep time="13.50">
        <vehicle id="east.1" x="71.60" y="36.36" angle="0.00" type="DEFAULT_VEHTYPE" speed="12.55" pos="31.16" lane="B0B1_1" slope="0.00"/>
        <vehicle id="east.2" x="64.74" y="-1.60" angle="90.00" type="DEFAULT_VEHTYPE" speed="5.73" pos="59.54" lane="A0B0_1" slope="0.00"/>
        <person id="walker" x="21.86" y="-4.80" angle="90.00" type="DEFAULT_PEDTYPE" speed="1.20" pos="16.66" edge="A0B0" slope="0.00"/>
    </timestep>
</fcd-export>
